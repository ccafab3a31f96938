"""Whether an image's data in a PDF is whole. PDFium draws what it can of a damaged one, and says nothing."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import imagecodecs
import pikepdf

from gpubin.io import jpeg, write

_PART = 1 << 22


def filters_of(stream: Any) -> list[str]:
    filters = stream.get("/Filter", [])
    return [str(name)[1:] for name in ([filters] if isinstance(filters, pikepdf.Name) else filters)]


def check(data: bytes, filters: Sequence[str], width: int, height: int, bits: int) -> None:
    """Raise a ValueError if it is not. `bits` is the least that a pixel can take."""
    needed = height * -(-width * bits // 8)
    data, size, codec = unpacked(data, filters, max(needed, 8 * width * height) + _PART)
    if codec and not _is_whole(data, codec, height):
        raise ValueError(f"an image in it is cut short or corrupt: {codec}")
    if not codec and size < needed:
        raise ValueError("an image in it is cut short")


def unpacked(data: bytes, filters: Sequence[str], enough: int) -> tuple[bytes, int, str | None]:
    """The data, its size, and the first filter that is not undone here. It stops at `enough` bytes, and data that
    nothing more is done with is only counted."""
    size = len(data)
    for index, name in enumerate(filters):
        if name in ("FlateDecode", "Fl"):
            data, size = _inflated(data, enough, keep=index + 1 < len(filters))
        elif name in ("ASCII85Decode", "A85"):
            data = base64.a85decode(data.strip().removeprefix(b"<~").partition(b"~")[0])
        elif name in ("ASCIIHexDecode", "AHx"):
            digits = b"".join(data.partition(b">")[0].split())
            data = bytes.fromhex((digits + b"0" * (len(digits) % 2)).decode())
        elif name in ("RunLengthDecode", "RL"):
            data = bytes(imagecodecs.packbits_decode(data))
        else:
            return data, size, name
        size = len(data) or size
        if size >= enough:
            break
    return data, size, None


def _inflated(data: bytes, enough: int, keep: bool) -> tuple[bytes, int]:
    stream, parts, size = zlib.decompressobj(), [], 0
    while size < enough and not stream.eof and (part := stream.decompress(data, _PART)):
        parts += [part] if keep else []
        data, size = stream.unconsumed_tail, size + len(part)
    return b"".join(parts), size


def _is_whole(data: bytes, codec: str, height: int) -> bool:
    if codec in ("DCTDecode", "DCT"):
        start = data.find(jpeg.START, 0, 64)
        return start >= 0 and jpeg.is_whole(jpeg.with_true_height(data[start:], height))
    if codec == "JPXDecode":
        return b"\xff\x4f\xff\x51" in data and data.rfind(b"\xff\xd9") > data.rfind(b"\xff\x90\0\x0a") > 0
    return _jbig2_is_whole(data) if codec == "JBIG2Decode" else bool(data)


def _jbig2_is_whole(data: bytes) -> bool:
    """Tell whether a JBIG2 stream is whole, by the lengths that its segments state."""
    at = 0
    while at + 11 <= len(data):
        number, flags, referred = int.from_bytes(data[at : at + 4]), data[at + 4], data[at + 5] >> 5
        if referred == 7:
            referred = int.from_bytes(data[at + 5 : at + 9]) & 0x1FFFFFFF
            at += 3 + (referred + 8) // 8
        at += 6 + referred * (1 if number <= 256 else 2 if number <= 65536 else 4) + (4 if flags & 64 else 1)
        length = int.from_bytes(data[at : at + 4])
        if length == 0xFFFFFFFF:
            return True
        at += 4 + length
    return 0 < at <= len(data)


def check_group4(data: bytes, width: int, height: int) -> None:
    """Two end-of-line codes close the data. Some writers leave them out; then more bits must not change the image."""
    if "000000000001" * 2 in "".join(f"{byte:08b}" for byte in data.rstrip(b"\0")[-12:]):
        return
    # A 1 repeats the row above, and 001 starts runs of its own.
    endings = (b"\xff" * (height + 64), b"\x26\xaa" * 4 + b"\xff" * (height + 64))
    files = (write.tiff_bytes([write.Encoded(width, height, 1, None, data + ending)]) for ending in endings)
    if len({imagecodecs.tiff_decode(file).tobytes() for file in files}) > 1:
        raise ValueError("an image in it is cut short")
