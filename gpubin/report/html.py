"""What both reports are made of: a page, its scripts and its images, in one file."""

import base64
import hashlib
import io
import json
import os
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

import gpubin
from gpubin.errors import InputError
from gpubin.io import pixels, write

_LONGEST_JPEG_SIDE = 65500


def scan_url(page: np.ndarray, quality: int = 92) -> str:
    page = pixels.to_8bit(page)
    return (
        _data_url("jpeg", jpeg(page, quality))
        if max(page.shape) <= _LONGEST_JPEG_SIDE
        else image_url(Image.fromarray(page))
    )


def jpeg(page: np.ndarray, quality: int) -> bytes:
    return bytes(imagecodecs.jpeg8_encode(np.ascontiguousarray(page), level=quality))


def thumbnail(page: np.ndarray, box: tuple[int, int]) -> bytes:
    """A JPEG of a scan that fits within this width and height."""
    image = Image.fromarray(pixels.to_8bit(page))
    image.thumbnail(box, Image.Resampling.BOX)
    return jpeg(np.asarray(image), 80)


def thumbnail_url(page: np.ndarray, box: tuple[int, int]) -> str:
    return _data_url("jpeg", thumbnail(page, box))


def result_url(result: np.ndarray) -> str:
    """Encode a mask of ink, a grey page, or a book's page in colour."""
    return scan_url(result) if result.ndim == 3 else _data_url("png", write.png(result))


def ink_url(ink: np.ndarray) -> str:
    """Black, and clear where there is none."""
    image = Image.fromarray(ink.view(np.uint8))
    image.putpalette(bytes([255, 255, 255, 0, 0, 0]))
    return image_url(image, transparency=0, bits=1)


def image_url(image: Image.Image, **options: Any) -> str:
    image.save(buffer := io.BytesIO(), "png", **options)
    return _data_url("png", buffer.getvalue())


def _data_url(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _marker(command: str) -> str:
    return f'<meta name="generator" content="gpubin {command}">'


def render(name: str, command: str, data: dict[str, Any], *parts: str, served: bool = False) -> str:
    """File names reach the page only as JSON, and its scripts show them only as text. `parts` are more scripts.

    A page may load nothing, unless it is `served`; and then only from its own server.
    """
    frame, body, style, *scripts = (
        resources.files(__package__).joinpath(file).read_text(encoding="utf-8")
        for file in ("frame.html", f"{name}.html", "style.css", "viewer.js", *parts, f"{name}.js")
    )
    script = "".join(scripts)
    return Template(frame).substitute(
        marker=_marker(command),
        title=command,
        sources="img-src 'self' data:; connect-src 'self'" if served else "img-src data:",
        style=style,
        body=body,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data | {"gpubin": gpubin.__version__}, separators=(",", ":")).replace("<", "\\u003c"),
    )


def check_destination(out: Path, command: str, overwrite: bool) -> None:
    if out.suffix.lower() not in (".html", ".htm") or os.path.isdir(out):
        raise InputError(f"the report must be an .html file, not {out}")
    if os.path.exists(out) and not overwrite:
        with out.open("rb") as file:
            if _marker(command).encode() not in file.read(1024):
                raise InputError(f"{out} exists and gpubin {command} did not write it; --overwrite replaces it")
