"""FAIR's post-filter on masks packed into bits, where a row of a cell is one 16-bit word."""

import numpy as np
from numpy import uint16, uint32, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.cpu.rank import dilate
from gpubin.backends.interface import (
    CELL,
    CELL_REACH,
    CELL_STEPS,
    GREY_UNIT,
    INK,
    SAMPLE_REACH,
    SUSPECT_REACH,
    UNKNOWN,
)
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

_CELL_ROWS = 2 * CELL_REACH + 1
_STRIP = 16
# Rows above and below a strip: the widest diamond, and the rows that its longest step leaves out.
_FRAME = SAMPLE_REACH + SAMPLE_REACH // 2
_LEVELS = np.arange(256, dtype=uint32)


def drop_suspects(image: np.ndarray, labels: np.ndarray, close: int, lean: int, black: int, rounds: int) -> None:
    """A cell is judged only if it has a suspect, and again only if a label that it depends on has changed."""
    rows, columns = (-(-side // CELL) for side in labels.shape)
    suspects, samples = np.empty((2, len(labels), columns), uint16)
    stirred, judged = np.ones((2, rows, columns), np.uint8)
    # INK and UNKNOWN at one bit a pixel, inside a frame of empty words.
    words = np.zeros((2, len(labels) + 2 * _FRAME, columns + 2), uint16)
    in_bands(_pack, len(labels), labels, words, least=256)
    for _ in range(rounds):
        in_bands(_mark, rows, words, stirred, suspects, samples, judged, least=_STRIP)
        changed, counted = np.zeros_like(judged), dilate(judged, CELL_REACH)
        cells = judged, counted, changed
        in_bands(_drop, rows, image, suspects, samples, *cells, close, lean, black, labels, words, least=16)
        if not changed.any():
            return
        stirred = dilate(changed, CELL_REACH + 1)


@kernel
def _pack(labels: np.ndarray, words: np.ndarray, start: int, stop: int) -> None:
    width = labels.shape[1]
    for y in range(start, stop):
        ink, unknown = words[0, y + _FRAME, 1:], words[1, y + _FRAME, 1:]
        for word in range(width // CELL):
            row = simd.load(labels, (y, word * CELL))
            ink[word], unknown[word] = simd.bits(row == INK), simd.bits(row == UNKNOWN)
        for x in range(width - width % CELL, width):
            ink[x // CELL] |= (labels[y, x] == INK) << (x % CELL)
            unknown[x // CELL] |= (labels[y, x] == UNKNOWN) << (x % CELL)


@kernel
def _dilate(words: np.ndarray, reach: int) -> np.ndarray:
    """By a diamond, whose radius doubles with each pass. As one long row, which vectorises well."""
    stride, grown, radius = words.shape[1], words.ravel(), 0
    while radius < reach:
        step = min(max(radius, 1), reach - radius)
        down, forth, back = step * stride, uint16(step), uint16(CELL - step)
        above, left, row, right, below = grown, grown[down - 1 :], grown[down:], grown[down + 1 :], grown[2 * down :]
        grown = np.empty_like(grown)
        grown[:down], grown[len(grown) - down :] = 0, 0
        out = grown[down:]
        for i in range(len(below)):
            sideways = uint16(row[i] << forth) | uint16(row[i] >> forth)
            out[i] = row[i] | above[i] | below[i] | sideways | uint16(left[i] >> back) | uint16(right[i] << back)
        radius += step
    return grown.reshape(words.shape)


@kernel
def _mark(
    words: np.ndarray,
    stirred: np.ndarray,
    suspects: np.ndarray,
    samples: np.ndarray,
    judged: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """`start` and `stop` count rows of cells. A strip of them stays in the cache."""
    for strip in range(start, stop, _STRIP):
        end = min(strip + _STRIP, stop)
        if not stirred[strip:end].any():
            judged[strip:end] = 0
            continue
        first, last = strip * CELL, min(end * CELL, len(suspects))
        ink, unknown = words[0, first : last + 2 * _FRAME], words[1, first : last + 2 * _FRAME]
        near_ink, near_unknown = _dilate(ink, np.int64(SAMPLE_REACH)), _dilate(unknown, np.int64(SUSPECT_REACH))
        for y in range(first, last):
            j, row, cells = uint64(y - first + _FRAME), uint64(y), uint64(y // CELL)
            for i in range(suspects.shape[1]):
                suspects[row, i] = ink[j, i + 1] & near_unknown[j, i + 1]
            for i in range(suspects.shape[1]):
                samples[row, i] = suspects[row, i] | unknown[j, i + 1] & near_ink[j, i + 1]
            so_far = np.uint8(y % CELL > 0)
            for i in range(suspects.shape[1]):
                judged[cells, i] = judged[cells, i] & so_far | stirred[cells, i] & (suspects[row, i] > 0)


@helper
def _count_cells(image: np.ndarray, samples: np.ndarray, counted: np.ndarray, row: int, counts: np.ndarray) -> None:
    for cell in range(samples.shape[1]):
        if row < len(counted) and not counted[row, cell]:
            continue
        for level in range(0, 256, simd.LANES):
            simd.store(counts, (cell + CELL_REACH, level), simd.splat(uint16(0)))
        for y in range(uint64(row * CELL), uint64(min((row + 1) * CELL, len(samples)))):
            word = np.int64(samples[y, cell])
            while word:
                value = image[y, uint64(cell * CELL + simd.trailing_zeros(word))]
                counts[cell + CELL_REACH, uint64((value + GREY_UNIT // 2) // GREY_UNIT)] += 1
                word &= word - 1


@inline
def _sums_up_to(counts: np.ndarray, last: int) -> tuple[int, int]:
    number = total = simd.splat(uint32(0))
    for first in range(0, min(last + 1, 256), simd.LANES):
        levels = simd.load(_LEVELS, (first,))
        count = simd.where(levels <= last, simd.convert(simd.load(counts, (first,)), uint32), 0)
        number, total = number + count, total + count * levels
    return int(simd.total(number)), int(simd.total(total)) * GREY_UNIT


@helper
def _two_means(counts: np.ndarray) -> tuple[int, int]:
    number, total = _sums_up_to(counts, 255)
    dark = light = uint32(total) // uint32(number)
    for _ in range(CELL_STEPS):
        below, below_total = _sums_up_to(counts, (dark + light) // (2 * GREY_UNIT))
        dark = uint32(below_total) // uint32(below)
        light = max(uint32(total - below_total) // uint32(max(number - below, 1)), dark)
    return int(dark), int(light)


@kernel
def _drop(
    image: np.ndarray,
    suspects: np.ndarray,
    samples: np.ndarray,
    judged: np.ndarray,
    counted: np.ndarray,
    changed: np.ndarray,
    close: int,
    lean: int,
    black: int,
    labels: np.ndarray,
    words: np.ndarray,
    start: int,
    stop: int,
) -> None:
    cells = samples.shape[1]
    ring, counts = np.zeros((_CELL_ROWS, cells + 2 * CELL_REACH, 256), uint16), np.empty(256, uint16)
    columns = np.empty((_CELL_ROWS, 256), uint16)
    for ahead in range(max(start - CELL_REACH, 0), stop + CELL_REACH):
        _count_cells(image, samples, counted, ahead, ring[ahead % _CELL_ROWS])
        top = (ahead - CELL_REACH) * CELL
        if top < start * CELL:
            continue
        bottom = min(top + CELL, len(labels))
        summed = 0
        for cell in range(cells):
            if not judged[ahead - CELL_REACH, cell]:
                continue
            # Neighbouring windows share columns of cells, so each column is summed once.
            for column in range(max(summed, cell), cell + _CELL_ROWS):
                for level in range(0, 256, simd.LANES):
                    total = simd.splat(uint16(0))
                    for j in range(_CELL_ROWS):
                        total += simd.load(ring, (j, column, level))
                    simd.store(columns, (column % _CELL_ROWS, level), total)
            summed = cell + _CELL_ROWS
            for level in range(0, 256, simd.LANES):
                total = simd.splat(uint16(0))
                for i in range(_CELL_ROWS):
                    total += simd.load(columns, (i, level))
                simd.store(counts, (level,), total)
            dark, light = _two_means(counts)
            if light < black:
                continue
            limit = -1 if light - dark < close else np.int64(dark + (light - dark) * lean // 256)
            for y in range(top, bottom):
                word = np.int64(suspects[y, cell])
                while word:
                    x = cell * CELL + simd.trailing_zeros(word)
                    if image[y, x] > limit:
                        labels[y, x], changed[ahead - CELL_REACH, cell] = UNKNOWN, 1
                        words[0, y + _FRAME, cell + 1] ^= word & -word
                        words[1, y + _FRAME, cell + 1] ^= word & -word
                    word &= word - 1


def halve(labels: np.ndarray) -> np.ndarray:
    out = np.empty((labels.shape[0] // 2, labels.shape[1] // 2), bool)
    in_bands(_halve, len(out), labels, out, least=256)
    return out


@kernel
def _halve(labels: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        upper, lower, row = labels[2 * y], labels[2 * y + 1], out[y]
        for x in range(len(row)):
            left, right = (
                (upper[2 * x] == INK) + (lower[2 * x] == INK),
                (upper[2 * x + 1] == INK) + (lower[2 * x + 1] == INK),
            )
            row[x] = np.uint8(left + right) >= 2
