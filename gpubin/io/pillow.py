"""Opening a file with Pillow, under our own limit of size. Pillow's is global, and belongs to the host program."""

import importlib
import struct
from pathlib import Path
from typing import IO, Any

from PIL import Image, UnidentifiedImageError

_PLUGINS = {"JPEG2000": "Jpeg2K", "WEBP": "WebP"}


def opened(file: Path | IO[bytes], *formats: str) -> Any:
    if isinstance(file, Path):
        with file.open("rb") as start:
            head = start.read(16)
    else:
        head = file.read(16)
        file.seek(0)
    for name in formats:
        importlib.import_module(f"PIL.{_PLUGINS.get(name, name.title())}ImagePlugin")
        make, accepts = Image.OPEN[name]
        if accepts and accepts(head) is True:
            try:
                return make(file, None)  # type: ignore[arg-type]
            except (SyntaxError, IndexError, TypeError, struct.error):
                break
    raise UnidentifiedImageError("its header is damaged or of an unsupported kind")
