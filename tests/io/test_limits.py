"""No input takes unbounded time or memory. Each is read in a process that has little of either."""

import io
import json
import os
import resource
import struct
import subprocess
import sys
import zlib

import numpy as np
import pikepdf
import pytest
import tifffile

from gpubin import InputError
from gpubin.backends import cgroups, threads
from gpubin.io import write
from gpubin.io.pdf import streams
from gpubin.io.read import Pages
from tests.io.test_pdf_undecodable import form, image
from tests.support import environment, pdf_of

READ = """
import json, sys, gpubin
found = []
try:
    for page in gpubin.read(sys.argv[1]):
        found.append(page.pixels.shape[:2])
except gpubin.InputError as error:
    found.append(str(error))
print(json.dumps(found))
"""
BLANK = np.zeros((8, 16), bool)


def capped(path):
    """The shapes of its pages, up to the first error."""

    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    env = environment(OPENBLAS_NUM_THREADS=1)
    return json.loads(subprocess.check_output([sys.executable, "-c", READ, path], env=env, preexec_fn=cap))


def drawing(path, make):
    document = pikepdf.new()
    page = document.add_blank_page(page_size=(50, 50))
    page.Contents, page.Resources = make(document)
    document.save(path, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
    return path


def fanning_out(document):
    inner = form(document, b"0 0 1 1 re f")
    for _ in range(30):
        inner = form(document, b"/F Do /F Do", XObject=pikepdf.Dictionary(F=inner))
    return document.make_stream(b"/F Do"), pikepdf.Dictionary(XObject=pikepdf.Dictionary(F=inner))


def packed_twice(document):
    data = zlib.compress(zlib.compress(b"0 0 1 1 re f " * 5_000_000, 1))
    return document.make_stream(data, Filter=[pikepdf.Name.FlateDecode] * 2), pikepdf.Dictionary()


@pytest.mark.parametrize("make", [fanning_out, packed_twice])
def test_a_small_pdf_that_would_draw_without_end(tmp_path, make):
    assert "MB of instructions" in capped(drawing(tmp_path / "a.pdf", make))[0]


def test_an_image_is_unpacked_no_further_than_its_size_needs():
    assert streams.unpacked(zlib.compress(bytes(100 << 20), 1), ["FlateDecode"], 1000)[1] < 10 << 20


def test_a_tiff_whose_directories_loop(tmp_path):
    data = bytearray(write.tiff_bytes([(BLANK, None)] * 150))
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        link = file.pages[-1].offset + 2 + 12 * len(file.pages[-1].tags)
    data[link : link + 4] = data[4:8]
    (tmp_path / "a.tif").write_bytes(data)
    *pages, error = capped(tmp_path / "a.tif")
    assert (pages, "damaged after page 150" in error) == ([[8, 16]] * 150, True)


@pytest.mark.parametrize("padding", [b" " * 2_000_000, b"#P1 #\n" * 5000], ids=["space", "comments"])
def test_a_padded_pnm(tmp_path, padding):
    (tmp_path / "a.pgm").write_bytes(b"P2 2 2 255 0 255 255 0 " + padding)
    assert capped(tmp_path / "a.pgm") == [[2, 2]]


@pytest.mark.parametrize(("stated", "lost"), [(1, False), (4, True), (1_000_000, True)])
def test_a_pdf_that_miscounts_its_pages(tmp_path, stated, lost):
    data = pdf_of([(BLANK[:, : 8 + n], None) for n in range(3)])
    (tmp_path / "a.pdf").write_bytes(data.replace(b"/Count 3", b"/Count %d" % stated))
    found = capped(tmp_path / "a.pdf")
    assert found[:3] == [[8, 8], [8, 9], [8, 10]]
    assert [f"counts {stated:,} pages, and holds 3" in error for error in found[3:]] == [True] * lost


def test_the_reported_files(cases):
    found = {path.name: capped(path) for path in (cases / "limits").iterdir()}
    assert (found["padded.pgm"], len(found["count_too_low.pdf"]), len(found["looping.tif"])) == ([[2, 2]], 3, 151)
    assert "instructions" in found["form_fanout.pdf"][0]
    assert "instructions" in found["huge_content.pdf"][0]
    assert "holds 1" in found["count_too_high.pdf"][1]
    assert isinstance(found["no_kids.pdf"][0], str)


def test_a_page_reads_only_its_own_part_of_a_long_file(tmp_path, monkeypatch):
    """Were the first directory read, or every image that the pages share, this damage would show."""
    data = bytearray(write.tiff_bytes([(BLANK, None), (~BLANK, None)]))
    (tmp_path / "a.tif").write_bytes(data)
    pages = Pages(tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        struct.pack_into("<H", data, file.pages[0].offset, 0)
    (tmp_path / "a.tif").write_bytes(data)
    assert not pages.read(2, lambda *_: None).pixels.any()

    def shared(document):
        images = {f"/I{n}": image(document, bytes(60_000)) for n in range(50)}
        return document.make_stream(b"50 0 0 50 0 0 cm /I7 Do"), pikepdf.Dictionary(XObject=pikepdf.Dictionary(images))

    seen = []
    monkeypatch.setattr(streams, "filters_of", lambda stream: seen.append(stream.objgen) or [])
    Pages(drawing(tmp_path / "a.pdf", shared)).read(1, lambda *_: None)
    assert len(set(seen)) == 2


def test_a_pipe_is_no_scan(tmp_path):
    os.mkfifo(tmp_path / "a.png")
    with pytest.raises(InputError, match="not a regular file"):
        Pages(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "100000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/job/step\n", {"job/cpu.max": "250000 100000\n", "job/step/cpu.max": "max 100000\n"}, 3),
        ("3:cpu,cpuacct:/a\n", {"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
        ("3:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
    ],
)
def test_a_containers_quota_of_cores(tmp_path, monkeypatch, groups, files, cores):
    for name, text in (files | {"groups": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "OWN", tmp_path / "groups")
    assert threads._quota.__wrapped__() == cores
