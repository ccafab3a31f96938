"""Pages, peers and tables for every benchmark."""

import importlib
import io
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import gpubin
from gpubin.backends import threads
from gpubin.methods.params import parse_assignments

Binarizer = Callable[[np.ndarray], np.ndarray]


def data_folder() -> Path:
    if not os.environ.get("GPUBIN_DATA"):
        sys.exit("set GPUBIN_DATA to the folder that holds <set>/images and <set>/gt")
    return Path(os.environ["GPUBIN_DATA"])


def tool(name: str) -> Any:
    """One of the scoring scripts that lie beside the data."""
    sys.path.append(str(data_folder().parent / "tools"))
    return importlib.import_module(name)


def pages(name: str, mode: str = "L", stems: Sequence[str] = ("*",)) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each page of a set, with its true ink."""
    paths = sorted(path for stem in stems for path in (data_folder() / name / "images").glob(f"{stem}.*"))
    if not paths:
        sys.exit(f"no pages in {data_folder() / name / 'images'}")
    truths = (np.asarray(Image.open(path.parents[1] / "gt" / f"{path.stem}.png").convert("L")) < 128 for path in paths)
    return [(np.array(Image.open(path).convert(mode)), truth) for path, truth in zip(paths, truths, strict=True)]


def binarizer(spec: str, backend: str = "auto") -> Binarizer:
    """`fair`, `howe:tuning=none`, or a peer such as `doxapy:isauvola`."""
    name, _, settings = spec.partition(":")
    if name != "doxapy":
        given = parse_assignments(settings.split(",") if settings else None)
        return lambda page: gpubin.binarize(page, name, backend, **given)
    import doxapy

    def run(page: np.ndarray) -> np.ndarray:
        out, peer = np.empty_like(page), doxapy.Binarization(getattr(doxapy.Binarization.Algorithms, settings.upper()))
        peer.initialize(page)
        peer.to_binary(out, {})
        return out == 0

    # doxapy's first call imports a module, and deadlocks if two threads make it at once.
    run(np.tile(np.arange(256, dtype=np.uint8), (256, 1)))
    return run


def write_pages(path: Path, pages: Iterable[Any]) -> None:
    """A PDF or a TIFF, of pages that are encoded or are pixels with their resolution."""
    import pikepdf

    from gpubin.io import write
    from gpubin.io.pdf.write import joined, single

    if path.suffix != ".pdf":
        return write.tiff(path, pages)
    documents = (pikepdf.open(io.BytesIO(single(page))) for page in write.encoded(pages))
    path.write_bytes(b"".join(joined(document.pages[0] for document in documents)))


def seconds(work: Callable[[Any], object], items: Sequence[Any], repeats: int = 1) -> float:
    """The sum over `items` of each one's best time."""

    def once(item: Any) -> float:
        started = time.perf_counter()
        work(item)
        return time.perf_counter() - started

    return sum(min(once(item) for _ in range(repeats)) for item in items)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def machine() -> str:
    return f"{platform.machine()}, {threads.cores()} cores, Python {platform.python_version()}"
