"""Lossless JBIG2 as one generic region: ITU-T T.88, section 6.2 and annex E. Symbol matching, which can swap letters,
is not used."""

import struct

import numpy as np

from gpubin.jit import helper, kernel

_PAGE_INFORMATION = 48
_GENERIC_REGION = 38
# Template 0 with typical prediction, and its four movable pixels in their usual places.
_REGION_FLAGS = 0b1000
_MOVABLE = (3, -1, -3, -1, 2, -2, -2, -2)
_SAME_ROW_CONTEXT = 0x9B25

# Table E.1: for each state, the chance of the rarer symbol, and the next state after the commoner and the rarer.
# fmt: off
_CHANCES = np.array([
    0x5601, 0x3401, 0x1801, 0x0AC1, 0x0521, 0x0221, 0x5601, 0x5401, 0x4801, 0x3801, 0x3001, 0x2401, 0x1C01, 0x1601,
    0x5601, 0x5401, 0x5101, 0x4801, 0x3801, 0x3401, 0x3001, 0x2801, 0x2401, 0x2201, 0x1C01, 0x1801, 0x1601, 0x1401,
    0x1201, 0x1101, 0x0AC1, 0x09C1, 0x08A1, 0x0521, 0x0441, 0x02A1, 0x0221, 0x0141, 0x0111, 0x0085, 0x0049, 0x0025,
    0x0015, 0x0009, 0x0005, 0x0001, 0x5601,
])
_AFTER_COMMON = np.array([1, 2, 3, 4, 5, 38, 7, 8, 9, 10, 11, 12, 13, 29, *range(15, 46), 45, 46])
_AFTER_RARE = np.array([1, 6, 9, 12, 29, 33, 6, 14, 14, 14, 17, 18, 20, 21, 14, *range(14, 20), *range(19, 44), 46])
# fmt: on
# The coder's registers: the interval, the code, the shifts until the next byte, and the place of the last byte.
_A, _C, _COUNT, _AT = range(4)


def encode(ink: np.ndarray) -> bytes:
    """The segments that a PDF embeds. True is black."""
    height, width = ink.shape
    padded = np.zeros((height + 2, width + 4), np.uint8)
    padded[2:, :width] = ink
    same = np.ascontiguousarray((padded[2:] == padded[1:-1]).all(axis=1))
    # The coder never needs two bits a pixel, and pages that are not touched take no memory.
    out = np.zeros(ink.size // 2 + 2 * height + 64, np.uint8)
    code = out[1 : _coded(padded, same, np.zeros(1 << 16, np.uint8), np.array([0x8000, 0, 12, 0]), out)].tobytes()
    region = struct.pack(">4I2B8b", width, height, 0, 0, 0, _REGION_FLAGS, *_MOVABLE) + code
    page = struct.pack(">4IBH", width, height, 0, 0, 1, 0)
    return b"".join(
        struct.pack(">I3BI", number, kind, 0, 1, len(data)) + data
        for number, (kind, data) in enumerate(((_PAGE_INFORMATION, page), (_GENERIC_REGION, region)))
    )


@kernel
def _coded(padded: np.ndarray, same: np.ndarray, states: np.ndarray, coder: np.ndarray, out: np.ndarray) -> int:
    """Gives the code's end in `out`. A context's state is twice its row in the table, plus its commoner symbol."""
    for y in range(len(same)):
        _put(coder, states, out, _SAME_ROW_CONTEXT, np.int64(same[y] != (y > 0 and same[y - 1])))
        if same[y]:
            continue
        second, first, row = padded[y], padded[y + 1], padded[y + 2]
        upper = np.int64(second[0] << 1 | second[1])
        middle, own = np.int64(first[0] << 2 | first[1] << 1 | first[2]), np.int64(0)
        for x in range(len(row) - 4):
            upper, middle = (upper << 1 | second[x + 2]) & 0x1F, (middle << 1 | first[x + 3]) & 0x7F
            _put(coder, states, out, upper << 11 | middle << 4 | own, np.int64(row[x]))
            own = (own << 1 | row[x]) & 0xF
    # Figure E.11: as many ones as the interval allows, and the end marker.
    most = coder[_C] + coder[_A]
    coder[_C] |= 0xFFFF
    if coder[_C] >= most:
        coder[_C] -= 0x8000
    for _ in range(2):
        coder[_C] <<= coder[_COUNT]
        _byte_out(coder, out)
    end = coder[_AT] + (out[coder[_AT]] != 0xFF)
    out[end], out[end + 1] = 0xFF, 0xAC
    return int(end + 2)


@helper
def _put(coder: np.ndarray, states: np.ndarray, out: np.ndarray, context: int, symbol: int) -> None:
    """Figures E.6 to E.8."""
    index, common = states[context] >> 1, states[context] & 1
    chance = _CHANCES[index]
    coder[_A] -= chance
    if symbol == common and coder[_A] & 0x8000:
        coder[_C] += chance
        return
    if (coder[_A] < chance) == (symbol == common):
        coder[_A] = chance
    else:
        coder[_C] += chance
    if symbol == common:
        states[context] = _AFTER_COMMON[index] << 1 | common
    else:
        states[context] = _AFTER_RARE[index] << 1 | (common ^ (index == 0 or index == 6 or index == 14))
    while not coder[_A] & 0x8000:
        coder[_A] <<= 1
        coder[_C] <<= 1
        coder[_COUNT] -= 1
        if not coder[_COUNT]:
            _byte_out(coder, out)


@helper
def _byte_out(coder: np.ndarray, out: np.ndarray) -> None:
    """Figure E.9. After 0xFF a bit is left free, so that a carry goes no further."""
    if out[coder[_AT]] != 0xFF and coder[_C] >= 0x8000000:
        out[coder[_AT]] += 1
        coder[_C] &= 0x7FFFFFF
    shift = 20 if out[coder[_AT]] == 0xFF else 19
    coder[_AT] += 1
    out[coder[_AT]] = coder[_C] >> shift
    coder[_C] &= (1 << shift) - 1
    coder[_COUNT] = 27 - shift
