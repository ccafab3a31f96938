"""The pages of a TIFF or a PDF, gathered from their pieces and from the file that it replaces."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gpubin.batch import pieces
from gpubin.batch.jobs import FORMAT_OF
from gpubin.batch.outputs import Output
from gpubin.batch.record import Leaf
from gpubin.io import write
from gpubin.io.scan import Aspect

# A4 at 150 dpi.
_NOTICE_SIZE, _NOTICE_DPI = (1240, 1754), (150.0, 150.0)


def bind(folder: Path, output: Output) -> Iterator[bytes]:
    """A page at a time, so that a book of any length takes little memory."""
    file_format = FORMAT_OF[Path(output.name).suffix.lower()]
    return (write.tiff if file_format == "tiff" else write.pdf)(_pages(folder, output, file_format))


def _pages(folder: Path, output: Output, file_format: str) -> Iterator[write.Encoded]:
    with contextlib.ExitStack() as stack:
        stored = None
        for position, leaf in enumerate(output.leaves):
            if leaf.facts is None:
                yield _notice(leaf)
                continue
            old = output.stored.get(position)
            if old is not None and output.earlier and leaf.facts is output.earlier.leaves[old].facts:
                stored = stored or stack.enter_context(write.stored(folder / output.name, file_format))
                data = stored(old)
            else:
                data = pieces.data_in(pieces.path_for(folder, output.name, leaf))
            facts, bits = leaf.facts, 1 if leaf.recipe.command == "run" else 8
            dpi = Aspect(*facts["aspect"]) if "aspect" in facts else facts["dpi"] and tuple(facts["dpi"])
            yield write.Encoded(facts["width"], facts["height"], bits, dpi, data)


def _notice(leaf: Leaf) -> write.Encoded:
    """What keeps a failed page's place."""
    name = ascii(Path(leaf.source.path).name)[1:-1]
    lines = [
        "This page is missing.",
        "",
        f"gpubin could not process page {leaf.page} of",
        name[:56],
        "",
        "The run record gives the reason.",
    ]
    sheet = Image.new("L", _NOTICE_SIZE)
    ImageDraw.Draw(sheet).multiline_text((100, 200), "\n".join(lines), 255, ImageFont.load_default(36), spacing=14)
    return write.encode(np.asarray(sheet) > 127, _NOTICE_DPI)
