"""JPEG as sheet feeders write it: they state the height before they know it, and may leave out the end marker."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import imagecodecs
import numpy as np

START = b"\xff\xd8"
_END = b"\xff\xd9"
_SCAN = b"\xff\xda"
_LINES = b"\xff\xdc\x00\x04"
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE = (0xC2, 0xCA)
# More image data, also after each of the eight restart markers.
_MORE = b"".join(b"\x5a\xa5" * 64 + bytes([0xFF, 0xD0 + index % 8]) for index in range(9))


class Frame(NamedTuple):
    """`at` is where its marker is in the file."""

    at: int
    height: int
    width: int
    channels: int


def frame(data: bytes) -> Frame | None:
    at = len(START)
    while data.startswith(START) and data[at : at + 1] == b"\xff" and at + 10 <= len(data):
        if data[at + 1] in _FRAMES:
            return Frame(at, *struct.unpack_from(">HHB", data, at + 5))
        at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
    return None


def with_true_height(data: bytes, most: int | None = None) -> bytes:
    """Set a JPEG's height from the marker that closes the first scan, if there is one; and no more than its
    container says."""
    if not (found := frame(data)):
        return data
    height, scan = found.height, data.find(_SCAN, found.at)
    later = [at for at in (data.find(_END, scan), data.find(_SCAN, scan + 2)) if at > 0]
    if scan > 0 and (at := data.find(_LINES, scan, min(later, default=len(data)))) > 0:
        height, data = int.from_bytes(data[at + 4 : at + 6]), data[:at] + data[at + 6 :]
    if most and not 0 < height <= most:
        height = most
    return data if height == found.height else data[: found.at + 5] + height.to_bytes(2) + data[found.at + 7 :]


def is_whole(data: bytes) -> bool:
    """The decoder fills what is lacking with grey. Without the end marker, more data must not change the image."""
    if data.rfind(_END) > data.rfind(_SCAN) > 0:
        return True
    if not (found := frame(data)) or (data[found.at + 1] in _PROGRESSIVE and not _is_refined(data, found)):
        return False
    try:
        data = data.rstrip(b"\xff")  # What is left of the marker.
        return np.array_equal(imagecodecs.jpeg8_decode(data + _END), imagecodecs.jpeg8_decode(data + _MORE + _END))
    except imagecodecs.Jpeg8Error:
        return False


def _is_refined(data: bytes, found: Frame) -> bool:
    """Tell whether a JPEG's scans bring the last bit of every coefficient."""
    return len(set(_finished(data, found.at))) >= 64 * found.channels


def _finished(data: bytes, at: int) -> Iterator[tuple[int, int]]:
    while (at := data.find(_SCAN, at + 2)) > 0:
        header = data[at + 5 : at + 2 + int.from_bytes(data[at + 2 : at + 4])][:11]
        if len(header) >= 5 and header[-1] & 15 == 0:
            yield from ((channel, index) for channel in header[:-3:2] for index in range(header[-3], header[-2] + 1))


def decode(data: bytes) -> np.ndarray | None:
    """Decode a JPEG without the GIL. Gives None if it is of a kind that another decoder may forgive."""
    try:
        return np.asarray(imagecodecs.jpeg8_decode(data))
    except imagecodecs.Jpeg8Error:
        return None
