"""PBM, PGM and PPM. A file may hold several images, one after the other, as scanner software writes them."""

import io
import mmap
import re
from pathlib import Path

import numpy as np
from PIL import Image

from gpubin.errors import InputError
from gpubin.io import tone
from gpubin.io.read_image import decoded
from gpubin.io.scan import MOST_PAGES, Admit, Scan

# Every part is bounded or gives nothing back, so that a search takes linear time.
_COMMENT = rb"#[^\r\n]{0,10000}+"
_NUMBER = rb"(?:\s++|%b[\r\n]){1,1000}+(\d{1,10}+)" % _COMMENT
_HEADER = re.compile(rb"P(?:([14])%b%b|([2356])%b%b%b)(?:%b)?\s" % (*[_NUMBER] * 5, _COMMENT))
_SPACE = re.compile(rb"\s*+")


class Pnm:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        # Per image: where its header and its samples start and where they end; its kind, width, height and white.
        self.images: list[tuple[int, ...]] = []
        at = 0
        while len(self.images) <= MOST_PAGES and (
            header := _HEADER.match(self.data, _SPACE.match(self.data, at).end())  # type: ignore[union-attr]
        ):
            kind, width, height, white = (*(int(part) for part in header.groups() if part), 1)[:4]
            row = -(-width // 8) if kind == 4 else width * (3 if kind == 6 else 1) * (2 if white > 255 else 1)
            following = kind < 4 and _HEADER.search(self.data, header.end())
            end = header.end() + height * row if kind >= 4 else following.start() if following else len(self.data)
            self.images.append((header.start(), header.end(), end, kind, width, height, white))
            at = end
        if not self.images:
            raise InputError("cannot read the file: it is not an image in a supported format")
        # What follows the last sound header is a damaged page, unless it is mere padding.
        self.damaged = self.data[at : at + 64].lstrip().startswith(b"P")

    def __len__(self) -> int:
        return len(self.images) + self.damaged

    def close(self) -> None:
        self.data.close()

    def read(self, index: int, admit: Admit) -> Scan:
        if index == len(self.images):
            raise ValueError("its header is broken")
        start, first, end, kind, width, height, white = self.images[index]
        admit(width, height)
        if end > len(self.data):
            raise ValueError("it is cut short")
        if kind < 5:
            return Scan(decoded(Image.open(io.BytesIO(self.data[start:end]), formats=["PPM"])), None)
        samples = np.frombuffer(self.data[first:end], ">u2" if white > 255 else "u1").reshape(height, width, -1)
        if white not in (255, 65535):
            samples = samples * np.float32(1 / white)
        return Scan(tone.with_alpha_as_shown(samples), None)
