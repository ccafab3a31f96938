"""Connected regions, by union-find over runs: a page has far fewer runs than pixels."""

import numpy as np
from numpy import int32, uint8, uint64

from gpubin.backends.cpu import simd
from gpubin.backends.interface import PAPER
from gpubin.backends.threads import in_bands
from gpubin.jit import helper, inline, kernel

_BITS = 1 << np.arange(simd.LANES, dtype=np.uint16)


class _Runs:
    """The runs of `value`. Row y has runs `first[y]` to `first[y + 1]`; `root` names each run's region."""

    def __init__(self, image: np.ndarray, value: int, diagonal: bool) -> None:
        self.first = np.zeros(len(image) + 1, np.int64)
        self.spans = np.concatenate(in_bands(_find_runs, len(image), image, uint8(value), self.first[1:]))
        np.cumsum(self.first, out=self.first)
        self.root = _join_runs(self.first, self.spans, int(diagonal))

    def region_sums(self, per_run: np.ndarray) -> np.ndarray:
        """For each run, the sum of `per_run` over its whole region."""
        return _region_sums(self.root, per_run)

    def run_sums(self, image: np.ndarray) -> np.ndarray:
        sums = np.empty(len(self.root), np.int64)
        in_bands(_sum_runs, len(image), self.first, self.spans, image, sums, least=1024)
        return sums

    def paint(self, out: np.ndarray, values: np.ndarray) -> None:
        """Give each run its value, where that is not 0."""
        in_bands(_paint, len(out), self.first, self.spans, values, out, least=1024)


def grow(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    runs = _Runs(mask.view(uint8), 1, diagonal=True)
    out = np.zeros_like(mask)
    runs.paint(out.view(uint8), (runs.region_sums(runs.run_sums(seeds.view(uint8))) > 0).view(uint8))
    return out


def hysteresis(ridges: np.ndarray, low: int, high: int) -> np.ndarray:
    (edges,) = _linked(ridges, (low, high))
    return _unpacked(edges, ridges.shape)


def edge_sites(ridges: np.ndarray, weak: tuple[int, int], strong: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The ridges are read once, and the weak edges never become a plane."""
    edges = _linked(ridges, weak if weak == strong else weak + strong)
    bands = in_bands(_set_bits, len(ridges), edges[0], ridges.shape[1], least=256)
    return np.concatenate(bands) if len(bands) > 1 else bands[0], _unpacked(edges[-1], ridges.shape)


def _linked(ridges: np.ndarray, levels: tuple[int, ...]) -> np.ndarray:
    """Hysteresis for each pair of a low and a high level, as rows of bits inside a frame of empty words."""
    height, width = ridges.shape
    words = np.zeros((len(levels), height + 2, -(-width // 64) + 2), uint64)
    in_bands(_pack_above, height, ridges, np.array(levels, np.uint16), words.view(np.uint16), least=128)
    stack, stacked = np.empty(words[0].size, np.int64), np.zeros(words[0].size, np.bool_)
    for weak, edges in zip(words[::2], words[1::2], strict=True):
        _flood(weak.ravel(), edges.ravel(), weak.shape[1], stack, stacked)
    return words[1::2]


def _unpacked(words: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    out = np.empty(shape, np.bool_)
    in_bands(_unpack, len(out), words.view(np.uint16), out.view(uint8), least=256)
    return out


@kernel
def _unpack(parts: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    whole, bits = out.shape[1] // simd.LANES, simd.load(_BITS, (0,))
    for y in range(start, stop):
        row = parts[y + 1, 4:]
        for part in range(whole):
            set_bits = (simd.splat(row[part]) & bits) > 0
            simd.store(out, (y, part * simd.LANES), simd.where(set_bits, simd.splat(uint8(1)), 0))
        for x in range(whole * simd.LANES, out.shape[1]):
            out[y, x] = row[whole] >> (x % simd.LANES) & 1


@kernel
def _set_bits(words: np.ndarray, width: int, start: int, stop: int) -> np.ndarray:
    count = np.int64(0)
    for word in words[start + 1 : stop + 1].ravel():
        count += np.int64(simd.count_ones(word))
    indices, found = np.empty(count, np.int64), uint64(0)
    for y in range(start, stop):
        for index, word in enumerate(words[y + 1, 1:]):
            while word:
                indices[found] = y * width + 64 * index + np.int64(simd.trailing_zeros(word))
                found += uint64(1)
                word &= word - uint64(1)
    return indices


@kernel
def _pack_above(ridges: np.ndarray, levels: np.ndarray, parts: np.ndarray, start: int, stop: int) -> None:
    whole = ridges.shape[1] // simd.LANES
    for y in range(start, stop):
        for index in range(0, len(levels), 2):
            low, high, weak, strong = levels[index], levels[index + 1], parts[index, y + 1], parts[index + 1, y + 1]
            for part in range(whole):
                values = simd.load(ridges, (y, part * simd.LANES))
                weak[part + 4], strong[part + 4] = simd.bits(values > low), simd.bits(values > high)
            weak[whole + 4] = simd.bits_above(ridges[y], whole * simd.LANES, low)
            strong[whole + 4] = simd.bits_above(ridges[y], whole * simd.LANES, high)


@kernel
def _flood(weak: np.ndarray, edges: np.ndarray, stride: int, stack: np.ndarray, stacked: np.ndarray) -> None:
    """Each word in turn takes in what touches it. When one grows, those before it are looked at again."""
    one, last, row = uint64(1), uint64(63), uint64(stride)
    for newest in range(row, uint64(len(weak)) - row):
        stack[0], held = newest, np.int64(weak[newest] != edges[newest])
        while held:
            held -= 1
            at = uint64(stack[uint64(held)])
            stacked[at], own = False, edges[at]
            around = edges[at - row] | own | edges[at + row]
            left = edges[at - row - one] | edges[at - one] | edges[at + row - one]
            right = edges[at - row + one] | edges[at + one] | edges[at + row + one]
            new = (around | around << one | around >> one | left >> last | right << last) & weak[at] & ~own
            if not new:
                continue
            while new:
                own |= new
                new = (new << one | new >> one) & weak[at] & ~own
            edges[at] = own
            for middle in (at - row, at, at + row):
                for other in (middle - one, middle, middle + one):
                    waiting = (other <= newest) & (other != at) & (weak[other] != edges[other]) & (not stacked[other])
                    stack[uint64(held)] = other
                    stacked[other] |= waiting
                    held += waiting


def absorb(
    labels: np.ndarray, region: int, into: int, ratio: float, image: np.ndarray | None = None, slack: int = 0
) -> np.ndarray:
    runs = _Runs(labels, region, diagonal=False)
    contacts = np.empty((2, len(runs.root)), np.int64)
    in_bands(_count_contacts, len(labels), runs.first, runs.spans, labels, uint8(into), contacts)
    friends, paper = (runs.region_sums(row) for row in contacts)
    absorbed = friends.astype(np.float32) > np.float32(ratio) * paper.astype(np.float32)
    if image is not None and absorbed.any():
        sums = np.zeros((3, len(runs.root)), np.int64)
        in_bands(_sum_levels, len(labels), runs.first, runs.spans, absorbed, labels, uint8(into), image, sums)
        area, own, rim = (runs.region_sums(row)[absorbed] for row in sums)
        absorbed[absorbed] = own // area <= rim // friends[absorbed] + slack
    out = np.empty_like(labels)
    in_bands(lambda a, b: np.copyto(out[a:b], labels[a:b]), len(out), least=512)
    runs.paint(out, absorbed * uint8(into))
    return out


def measure_regions(mask: np.ndarray, grey: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    runs = _Runs(mask.view(uint8), 1, diagonal=True)
    numbers = np.cumsum(runs.root == np.arange(len(runs.root)), dtype=int32)[runs.root]
    regions = np.zeros(mask.shape, int32)
    runs.paint(regions, numbers)
    areas, sums = (
        np.bincount(numbers, part)[1:].astype(np.int64) for part in (np.diff(runs.spans)[:, 0], runs.run_sums(grey))
    )
    return regions, areas, sums


def boxes(mask: np.ndarray) -> np.ndarray:
    """For host code: the left, top, width, height and area of each 8-connected region. On a sparse mask, this takes a
    fraction of OpenCV's time."""
    runs = _Runs(np.ascontiguousarray(mask).view(uint8), 1, diagonal=True)
    return np.asarray(_boxes(runs.first, runs.spans, runs.root)[runs.root == np.arange(len(runs.root))])


@kernel
def _boxes(first: np.ndarray, spans: np.ndarray, root: np.ndarray) -> np.ndarray:
    found = np.zeros((len(root), 5), np.int64)
    for y in range(len(first) - 1):
        for run in range(first[y], first[y + 1]):
            box, start, stop = found[root[run]], spans[run, 0], spans[run, 1]
            if root[run] == run:
                box[0], box[1] = start, y
            left, right = min(box[0], start), max(box[0] + box[2], stop)
            box[0], box[2], box[3], box[4] = left, right - left, y + 1 - box[1], box[4] + stop - start
    return found


@kernel
def _find_runs(image: np.ndarray, value: int, counts: np.ndarray, start: int, stop: int) -> np.ndarray:
    width = image.shape[1]
    ends, used = np.empty(16 * (width + 2), int32), 0
    for y in range(start, stop):
        if used + width + 2 > len(ends):
            ends = np.concatenate((ends, np.empty_like(ends)))
        found = _row_ends(image[y], value, ends[used:])
        counts[y] = found // 2
        used += found
    return ends[:used].reshape(used // 2, 2)


@helper
def _row_ends(row: np.ndarray, value: int, ends: np.ndarray) -> int:
    """Write where each run starts and stops; give how many were written."""
    found, inside = 0, np.int64(0)
    whole = len(row) - len(row) % simd.LANES
    for x in range(0, whole, simd.LANES):
        member = np.int64(simd.bits(simd.load(row, (x,)) == value))
        changes = (member ^ (member << 1 | inside)) & 0xFFFF
        inside = member >> 15
        while changes:
            ends[found] = x + simd.trailing_zeros(changes)
            found += 1
            changes &= changes - 1
    for x in range(whole, len(row) + 1):
        if (x < len(row) and row[x] == value) != (found & 1):
            ends[found] = x
            found += 1
    return found


@inline
def _find(root: np.ndarray, run: int) -> int:
    while root[run] != run:
        root[run] = root[root[run]]
        run = root[run]
    return run


@kernel
def _join_runs(first: np.ndarray, spans: np.ndarray, reach: int) -> np.ndarray:
    root = np.arange(len(spans))
    for y in range(1, len(first) - 1):
        above, run = first[y - 1], first[y]
        while above < first[y] and run < first[y + 1]:
            if spans[above, 0] < spans[run, 1] + reach and spans[run, 0] < spans[above, 1] + reach:
                a, b = _find(root, above), _find(root, run)
                root[max(a, b)] = min(a, b)
            if spans[above, 1] < spans[run, 1]:
                above += 1
            else:
                run += 1
    # A parent always precedes its child, so one pass flattens every tree.
    for run in range(len(root)):
        root[run] = root[root[run]]
    return root


@kernel
def _region_sums(root: np.ndarray, per_run: np.ndarray) -> np.ndarray:
    sums = np.zeros(len(root), np.int64)
    for run in range(len(root)):
        sums[uint64(root[run])] += per_run[run]
    for run in range(len(root)):
        sums[run] = sums[uint64(root[run])]
    return sums


@kernel
def _sum_runs(first: np.ndarray, spans: np.ndarray, image: np.ndarray, sums: np.ndarray, start: int, stop: int) -> None:
    for y in range(start, stop):
        for run in range(first[y], first[y + 1]):
            total = 0
            for x in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
                total += image[y, x]
            sums[run] = total


@kernel
def _count_contacts(
    first: np.ndarray,
    spans: np.ndarray,
    labels: np.ndarray,
    into: int,
    contacts: np.ndarray,
    start: int,
    stop: int,
) -> None:
    height, width = labels.shape
    for y in range(start, stop):
        # Past the page's edge a run meets itself, which counts for neither side.
        above, below = labels[max(y - 1, 0)], labels[min(y + 1, height - 1)]
        for run in range(first[y], first[y + 1]):
            left, right = labels[y, max(spans[run, 0] - 1, 0)], labels[y, min(spans[run, 1], width - 1)]
            friends, paper = np.int64((left == into) + (right == into)), np.int64((left == PAPER) + (right == PAPER))
            for x in range(np.int64(spans[run, 0]), np.int64(spans[run, 1]), simd.LANES):
                if x + simd.LANES <= width:
                    within = np.uint16((1 << min(spans[run, 1] - x, simd.LANES)) - 1)
                    for row in (simd.load(above, (x,)), simd.load(below, (x,))):
                        friends += simd.count_ones(np.uint16(simd.bits(row == into) & within))
                        paper += simd.count_ones(np.uint16(simd.bits(row == PAPER) & within))
                else:
                    for rest in range(x, spans[run, 1]):
                        friends += (above[rest] == into) + (below[rest] == into)
                        paper += (above[rest] == PAPER) + (below[rest] == PAPER)
            contacts[0, run], contacts[1, run] = friends, paper


@kernel
def _sum_levels(
    first: np.ndarray,
    spans: np.ndarray,
    wanted: np.ndarray,
    labels: np.ndarray,
    into: int,
    image: np.ndarray,
    sums: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """For each wanted run: its length, its levels, and those of the `into` that it touches."""
    height, width = labels.shape
    for y in range(start, stop):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for run in range(first[y], first[y + 1]):
            if wanted[run]:
                left, right = max(spans[run, 0] - 1, 0), min(spans[run, 1], width - 1)
                own, rim = 0, image[y, left] * (labels[y, left] == into) + image[y, right] * (labels[y, right] == into)
                for x in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
                    own += image[y, x]
                    rim += image[up, x] * (labels[up, x] == into) + image[down, x] * (labels[down, x] == into)
                sums[0, run], sums[1, run], sums[2, run] = spans[run, 1] - spans[run, 0], own, rim


@kernel
def _paint(
    first: np.ndarray,
    spans: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for y in range(start, stop):
        for run in range(first[y], first[y + 1]):
            value = values[run]
            if value:
                for x in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
                    out[y, x] = value
