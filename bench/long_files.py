"""What reading a page costs in a file of 4,000 pages, over its cost in one of 400."""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np
import pikepdf

from bench.common import machine, print_table, write_pages
from gpubin import sample
from gpubin.io import write
from gpubin.io.read import Pages, within_reason


def made(path: Path, count: int) -> Path:
    page = write.encode(sample.lettering() > 0.5, (300, 300))
    write_pages(path, [page] * count)
    if path.suffix == ".pdf":
        with pikepdf.open(path, allow_overwriting_input=True) as book:
            images = {f"/S{number}": each.Resources.XObject.Scan for number, each in enumerate(book.pages)}
            shared = book.make_indirect(pikepdf.Dictionary(XObject=images))
            for number, each in enumerate(book.pages):
                each.Contents.write(each.Contents.read_bytes().replace(b"/Scan", b"/S%d" % number))
                each.Resources = shared
            book.save(path)
    return path


def milliseconds(path: Path) -> float:
    started = time.process_time()
    with contextlib.closing(Pages(path)) as pages:
        for number in range(1, len(pages) + 1):
            pages.read(number, within_reason)
        return 1000 * (time.process_time() - started) / len(pages)


def row(name: str, path: Path) -> list[str]:
    files = [made(path.with_stem(str(count)), count) for count in (400, 4000)]
    short, long = np.min([[milliseconds(file) for file in files] for _ in range(2)], axis=0)
    return [name, f"{short:.1f}", f"{long:.1f}", f"{long / short:.2f}"]


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        kinds = (("a Group 4 TIFF", "a.tif"), ("a PDF whose pages share their resources", "a.pdf"))
        print_table(
            ["file", "ms a page, of 400", "of 4,000", "ratio"], (row(name, Path(folder, file)) for name, file in kinds)
        )
