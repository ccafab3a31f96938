"""What both reports are made of: a page, its scripts and its images, in one file."""

import base64
import hashlib
import io
import json
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from PIL import Image

import gpubin
from gpubin.errors import InputError
from gpubin.io import pixels, write

_LONGEST_JPEG_SIDE = 65500


def scan_url(page: np.ndarray, quality: int = 92) -> str:
    image = Image.fromarray(pixels.to_8bit(page))
    return (
        image_url(image, "jpeg", quality=quality) if max(image.size) <= _LONGEST_JPEG_SIDE else image_url(image, "png")
    )


def result_url(result: np.ndarray) -> str:
    return _data_url("png", write.png(result))


def ink_url(ink: np.ndarray) -> str:
    """Black, and clear where there is none."""
    image = Image.fromarray(ink.view(np.uint8))
    image.putpalette(bytes([255, 255, 255, 0, 0, 0]))
    return image_url(image, "png", transparency=0, bits=1)


def image_url(image: Image.Image, kind: str, **options: Any) -> str:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return _data_url(kind, buffer.getvalue())


def _data_url(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _marker(command: str) -> str:
    return f'<meta name="generator" content="gpubin {command}">'


def render(name: str, command: str, data: dict[str, Any], *parts: str) -> str:
    """File names reach the page only as JSON, and its scripts show them only as text. `parts` are more scripts."""
    frame, body, style, *scripts = (
        resources.files(__package__).joinpath(file).read_text(encoding="utf-8")
        for file in ("frame.html", f"{name}.html", "style.css", "viewer.js", *parts, f"{name}.js")
    )
    script = "".join(scripts)
    return Template(frame).substitute(
        marker=_marker(command),
        name=name,
        style=style,
        body=body,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data | {"gpubin": gpubin.__version__}, separators=(",", ":")).replace("<", "\\u003c"),
    )


def check_destination(out: Path, command: str, overwrite: bool) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"the report must be an .html file, not {out}")
    if out.exists() and not overwrite:
        with out.open("rb") as file:
            if _marker(command).encode() not in file.read(1024):
                raise InputError(f"{out} exists and gpubin {command} did not write it; --overwrite replaces it")


def save(out: Path, text: str) -> None:
    partial = out.with_name(f".{out.name}.partial")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", newline="\n")
            partial.replace(out)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from error
