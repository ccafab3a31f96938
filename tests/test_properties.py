"""Seeded properties of the readers, the writers and the run record."""

import contextlib
import random

import numpy as np
import pytest
import tifffile

from gpubin import InputError
from gpubin.batch.entries import Entry, Facts, ScanPage, Stamp
from gpubin.batch.record import Record
from gpubin.batch.settings import RunSettings
from gpubin.batch.source import Source
from gpubin.io import pixels, write
from gpubin.io.read import Pages
from gpubin.io.scan import Aspect
from gpubin.steps.planes import to_grey
from tests.support import pdf_of, read_pages

seeded = pytest.mark.parametrize("seed", range(12))
WRITERS = {"png": lambda pages: write.png(*pages[0]), "tiff": write.tiff_bytes, "pdf": pdf_of}


def small(width, height):
    if width * height > 10**6:
        raise InputError("too large")


def random_pages(rng, kind):
    def page():
        grey = rng.integers(0, 256, rng.integers(1, 90, 2), np.uint8)
        dpi = [None, (300, 300), (204, 98), (72.5, 600), Aspect(2, 1)][rng.integers(5)]
        return (grey < rng.integers(256) if rng.random() < 0.6 else grey), dpi

    return [page() for _ in range(1 if kind == "png" else rng.integers(1, 5))]


@seeded
@pytest.mark.parametrize("kind", WRITERS)
def test_what_is_written_is_read_back(tmp_path, kind, seed):
    pages, path = random_pages(np.random.default_rng(seed), kind), tmp_path / "a"
    path.write_bytes(WRITERS[kind](pages))
    for scan, (page, dpi) in zip(read_pages(path, small), pages, strict=True):
        assert np.array_equal(to_grey(pixels.to_8bit(scan.pixels)), ~page * 255 if page.dtype == bool else page)
        if kind == "pdf" and (dpi is None or isinstance(dpi, Aspect)):
            assert scan.dpi == pytest.approx((72, 36 if dpi else 72))
        else:
            assert (scan.dpi, isinstance(scan.dpi, Aspect)) == (
                dpi and pytest.approx(dpi, abs=0.02),
                isinstance(dpi, Aspect),
            )


@seeded
def test_any_tiff_layout_gives_the_same_page(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rgb = rng.integers(0, 256, (*rng.integers(5, 70, 2), 3), np.uint8)
    samples = [rgb, rgb * np.uint16(257), rgb * np.uint32(0x01010101), np.float32(rgb / 255)][rng.integers(4)]
    options = {"tile": (16, 32)} if rng.random() < 0.5 else {"rowsperstrip": int(rng.integers(1, 9))}
    if rng.random() < 0.5:
        samples, options["planarconfig"] = np.moveaxis(samples, 2, 0), "separate"
    compression = [None, "lzw", "zlib", "packbits"][rng.integers(4)]
    tifffile.imwrite(
        tmp_path / "a", samples, photometric="rgb", compression=compression, byteorder="<>"[seed % 2], **options
    )
    assert np.array_equal(next(read_pages(tmp_path / "a", small)).pixels, rgb)


@seeded
@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_anywhere_gives_its_true_pages_or_an_error(tmp_path, kind, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "a"
    data = WRITERS[kind](random_pages(rng, kind))
    path.write_bytes(data)
    whole = [scan.pixels for scan in read_pages(path, small)]
    for length in rng.integers(0, len(data), 8):
        path.write_bytes(data[:length])
        with contextlib.suppress(InputError), contextlib.closing(Pages(path)) as pages:
            for number in range(1, len(pages) + 1):
                assert np.array_equal(pages.read(number, small).pixels, whole[number - 1])
            assert len(pages) == len(whole)


def random_entry(rng, name):
    recipes = [
        RunSettings.of("run", "fair", {"k": rng.uniform(0.5, 2)}),
        RunSettings.of("run", "auto", {}, invert=True),
    ]
    sources = [Source(f"/a/\u00e9 \n\udcff{n}", n, 1, 2, 3, f"{n:064}", 5) for n in range(3)]

    def facts(half):
        return Facts(width=1, height=2, dpi=None, half=half, backend="cpu", chosen={}, doubt=rng.random(), flags=())

    def scan(page):
        results = rng.choice([(facts(0),), (facts(1), facts(2))])
        made = {"results": results} if rng.random() < 0.8 else {"error": "bad"}
        own, correction, instead_of = rng.choice(recipes), rng.choice(["", "ab12"]), rng.choice([None, *recipes])
        return ScanPage(rng.choice(sources), page, own, correction, instead_of, **made)

    return Entry(name, name, [scan(page) for page in range(1, rng.randint(2, 6))], (Stamp(name, 1, 2, "f" * 64),))


@seeded
def test_a_record_cut_anywhere_keeps_its_whole_lines_and_takes_more(tmp_path, seed):
    rng = random.Random(seed)
    entries = [random_entry(rng, f"{n}.pdf") for n in range(6)]
    record = Record(tmp_path)
    for entry in entries[:-1]:
        record.append(entry)
    data = record.path.read_bytes()[: rng.randrange(record.path.stat().st_size)]
    record.path.write_bytes(data)
    Record(tmp_path).append(entries[-1])
    kept = data.count(b"\n") + data.endswith(b'"error": null}') * data.rpartition(b"\n")[2].count(b'"finished"')
    assert [history[-1] for history in Record(tmp_path).written.values()] == [*entries[:kept], entries[-1]]
