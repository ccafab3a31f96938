"""The plug-in, in the real OCRmyPDF."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import gpubin
from tests.support import ROOT, degraded, environment, read_ink, require, tool

pytestmark = pytest.mark.slow


def ocrmypdf(home, *options, **machine):
    require(shutil.which("tesseract"), "Tesseract")
    page = Image.fromarray(degraded()[0])
    page.save(home / "in.pdf", save_all=True, append_images=[page] * 2, resolution=200, quality=95)
    command = [sys.executable, "-m", "ocrmypdf", "--plugin", "gpubin.ocrmypdf", *options, "in.pdf", "out.pdf"]
    return subprocess.run(
        command, cwd=home, env=environment(bool(machine), TMPDIR=home, **machine), capture_output=True, text=True
    )


@pytest.mark.parametrize("workers", ["--use-threads", "--no-use-threads"])
def test_tesseract_is_given_our_page(tmp_path, workers):
    options = ("--gpubin-method", "fair", "--gpubin-set", "k=0.9", "--jobs", "2", workers, "-k", "--output-type", "pdf")
    done = ocrmypdf(tmp_path, *options)
    assert done.returncode == 0, done.stderr
    assert tool("pdftotext", tmp_path / "out.pdf", "-").count("barley") == 3
    (work,) = tmp_path.glob("ocrmypdf*")
    expected = gpubin.binarize(Image.open(work / "000002_rasterize.png"), "fair", k=0.9)
    assert np.array_equal(read_ink(work / "000002_ocr.png"), expected)
    assert tool("pdfimages", "-list", tmp_path / "out.pdf").count(" rgb ") == 3


@pytest.mark.parametrize("image", ["best", "binary"])
def test_auto_gives_grey_unless_told_otherwise(tmp_path, image):
    done = ocrmypdf(tmp_path, "--gpubin-image", image, "--jobs", "2", "-k", "--output-type", "pdf")
    assert done.returncode == 0, done.stderr
    assert tool("pdftotext", tmp_path / "out.pdf", "-").count("barley") == 3
    (work,) = tmp_path.glob("ocrmypdf*")
    page = Image.open(work / "000002_rasterize.png")
    expected = gpubin.enhance(page, "auto") if image == "best" else ~gpubin.binarize(page)
    assert np.array_equal(Image.open(work / "000002_ocr.png"), expected)


def test_a_wrong_parameter_stops_before_any_work(tmp_path):
    done = ocrmypdf(tmp_path, "--gpubin-set", "gamma=2")
    assert done.returncode == 1
    assert "no parameter 'gamma'" in done.stderr


@pytest.mark.parametrize(("room", "warnings"), [(2e7, 0), (1e5, 1)])
def test_threads_take_turns_at_a_small_gpu_and_fall_back_from_a_full_one(tmp_path, emulator, room, warnings):
    options = (
        "--gpubin-method",
        "otsu",
        "--gpubin-backend",
        "cuda",
        "--use-threads",
        "--jobs",
        "3",
        "--output-type",
        "pdf",
    )
    done = ocrmypdf(tmp_path, *options, EMULATED_GPU_BYTES=room)
    assert (done.returncode, done.stderr.count("does not fit in GPU memory")) == (0, warnings), done.stderr


def test_a_taught_model_is_used(tmp_path):
    model = ROOT / "tests/teaching/format-1.npz"
    done = ocrmypdf(
        tmp_path, "--gpubin-image", "binary", "--gpubin-set", f"model={model}", "-k", "--output-type", "pdf"
    )
    assert done.returncode == 0, done.stderr
    (work,) = tmp_path.glob("ocrmypdf*")
    assert np.array_equal(
        read_ink(work / "000002_ocr.png"), gpubin.binarize(work / "000002_rasterize.png", model=model)
    )
