"""What a file is, from its name and from its first bytes."""

from pathlib import Path

from gpubin.errors import InputError

SUFFIXES = {
    *(".tif", ".tiff", ".pdf", ".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".jp2", ".j2k", ".j2c", ".jpx", ".jpf"),
    *(".bmp", ".gif", ".webp", ".pnm", ".pbm", ".pgm", ".ppm", ".avif", ".jxl", ".heic", ".heif"),
}
# What we write.
SUFFIX_OF = {"png": ".png", "tiff": ".tif", "pdf": ".pdf"}
FORMAT_OF = {".png": "png", ".tif": "tiff", ".tiff": "tiff", ".pdf": "pdf"}
RAW = "camera raw"
ARCHIVE = "an archive"
# Scans that we cannot read.
UNSUPPORTED = {
    **dict.fromkeys((".djvu", ".djv"), "DjVu"),
    **dict.fromkeys((".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".srw", ".orf", ".rw2"), RAW),
    **dict.fromkeys((".raf", ".pef", ".iiq", ".eip", ".3fr", ".fff", ".mos", ".rwl", ".x3f", ".raw"), RAW),
    **dict.fromkeys((".jb2", ".jbig2", ".jbg"), "JBIG"),
    **dict.fromkeys((".psd", ".psb"), "Photoshop"),
    **dict.fromkeys((".jxr", ".wdp"), "JPEG XR"),
    **dict.fromkeys((".zip", ".cbz", ".cbr", ".rar", ".7z", ".tar", ".tgz", ".gz", ".bz2", ".xz", ".zst"), ARCHIVE),
    ".jpm": "JPM",
    ".sid": "MrSID",
    ".pcx": "PCX",
    ".dcx": "PCX",
    ".tga": "TGA",
    ".exr": "OpenEXR",
    ".xps": "XPS",
}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SIGNATURES = {
    "tiff": _TIFF,
    "pdf": (b"%PDF-",),
    "pnm": tuple(b"P%d" % kind for kind in range(1, 7)),
    "jxl": (b"\xff\x0a", b"\0\0\0\x0cJXL "),
    "DjVu": (b"AT&TFORM",),
    ARCHIVE: (b"PK\3\4", b"Rar!\x1a", b"7z\xbc\xaf", b"\x1f\x8b"),
    "JBIG": (b"\x97JB2",),
    "Photoshop": (b"8BPS",),
    "JPEG XR": (b"II\xbc",),
    RAW: (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD", b"II\x1a\0\0\0HEAP", b"FOVb"),
}


def format_of(path: Path) -> str:
    """The format that is written under this name."""
    if path.suffix.lower() not in FORMAT_OF:
        raise InputError(f"{path}: gpubin writes .png, .tif and .pdf")
    return FORMAT_OF[path.suffix.lower()]


def kind_of(path: Path, head: bytes) -> str:
    """A key of `_SIGNATURES`, "avif" or "heic"; or "image" for what is left to Pillow."""
    if head[4:8] == b"ftyp":
        brands = head[8 : int.from_bytes(head[:4])]
        return RAW if b"crx " in brands else "avif" if b"avif" in brands or b"avis" in brands else "heic"
    if head.startswith(_TIFF) and (head[8:10] == b"CR" or UNSUPPORTED.get(path.suffix.lower()) == RAW):
        return RAW
    if path.suffix.lower() == ".pdf" and b"%PDF-" in head:
        return "pdf"
    return next((kind for kind, starts in _SIGNATURES.items() if head.startswith(starts)), "image")
