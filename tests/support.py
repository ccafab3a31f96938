"""Pages and helpers that many tests share."""

import contextlib
import functools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from bench.common import pages, write_pages
from gpubin import methods, sample
from gpubin.batch import page, tasks
from gpubin.io import pixels
from gpubin.io.read import Pages, within_reason
from gpubin.steps.planes import to_grey
from tests.emulator.libraries import SITE

ROOT = Path(__file__).parents[1]
# Asked in another process, so that this one can still choose between CuPy and its stand-in.
_PROBE = "from gpubin.backends import cuda_problem; raise SystemExit(bool(cuda_problem()))"
REAL_GPU = Path("/dev/nvidiactl").exists() and subprocess.run([sys.executable, "-c", _PROBE]).returncode == 0
COMMAND = [sys.executable, "-m", "gpubin"]


def _variant(name, given):
    slow = name == "levelset" or (name == "howe" and given != {"tuning": "none"}) or "clustering" in given
    return pytest.param(name, given, marks=[pytest.mark.slow] * slow)


VARIANTS = [_variant(name, given) for name, method in methods.BINARIZERS.items() for given in method.variants()]


def label(value):
    return ",".join(f"{k}={v}" for k, v in value.items()) or "defaults" if isinstance(value, dict) else None


def real_pages(data, *sets, mode="L"):
    """`data` is the fixture that skips a test without them."""
    return [pair for name in sets for pair in pages(name, mode)]


def read_ink(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L")) < 128


def text_page(paper=200, ink=60, noise=0.0, seed=0, size=32):
    """A small grey page, and its ink."""
    cover = sample.lettering(sample.LINES[:3], size)[:, : 13 * size + 1]
    page = paper + (ink - paper) * ndimage.gaussian_filter(cover, 0.5)
    page = page + np.random.default_rng(seed).normal(0, noise, page.shape)
    return np.rint(page).clip(0, 255).astype(np.uint8), cover > 0.5


@functools.cache
def degraded():
    return sample.degraded_page()


def environment(emulated=False, **variables):
    path = os.pathsep.join(map(str, [*[SITE] * emulated, ROOT]))
    backend = {"GPUBIN_BACKEND": "auto"} if emulated else {}
    return {**os.environ, "PYTHONPATH": path, **backend, **{name: str(value) for name, value in variables.items()}}


def _on_one_core():
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % len(cores)]])


def gpubin(*args, status=0, cwd=None, env=None, all_cores=False, **options):
    """Run the command as a user would. No call may end in a traceback. A worker for each core is slow to start."""
    options = options if all_cores else {"preexec_fn": _on_one_core} | options
    done = subprocess.run(
        [*COMMAND, *map(str, args)], capture_output=True, text=True, cwd=cwd, env=env or environment(), **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


class Killed(BaseException):
    pass


class InlinePool:
    """In place of `LocalPool`: the pages are done in this process, which is quick, and which a test can reach into."""

    pages_until_killed = None

    def __init__(self, devices, at_once, max_megapixels):
        self.backend, self.max_megapixels, self.count = devices.backend, max_megapixels, 0

    def map(self, listed, partials, wanted):
        for task in filter(wanted, listed):
            if self.count == self.pages_until_killed:
                raise Killed
            self.count += 1
            yield page.process(task, tasks.Resources(partials, self.backend, self.max_megapixels))

    def close(self):
        pass


def make_scans(folder, count, size=32):
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(count):
        Image.fromarray(text_page(noise=4, seed=index, size=size)[0]).save(folder / f"{index:03}.png", compress_level=1)
    return folder


def make_book(path, count, size=32):
    """A PDF or a TIFF whose pages all differ."""
    pages = ((text_page(noise=4, seed=index, size=size)[0][:, index % 50 :], (300, 300)) for index in range(count))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_pages(path, pages)
    return path


def read_pages(path, admit=within_reason):
    with contextlib.closing(Pages(path)) as file:
        yield from (file.read(number, admit) for number in range(1, len(file) + 1))


def pages_in(path):
    """The ink of each page."""
    return [to_grey(pixels.to_8bit(scan.pixels)) < 128 for scan in read_pages(path, within_reason)]


def record_of(folder):
    return [json.loads(line) for line in (folder / "gpubin-run.jsonl").read_text().splitlines()]


def contents(folder):
    """Every file and hidden folder but the record."""
    paths = (path for path in folder.rglob("*") if path.is_file() or path.name.startswith("."))
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in paths if p.suffix != ".jsonl"}


def tool(name, *args):
    """What another program prints; it must not complain."""
    require(shutil.which(name), f"the program {name}")
    done = subprocess.run([name, *map(str, args)], capture_output=True, text=True, check=True)
    assert not re.search("warning|error", done.stderr, re.IGNORECASE), done.stderr
    return done.stdout


def require(present, what):
    """CI installs everything, so there a skip would hide a fault."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def hear_ctrl_c():
    """For `preexec_fn`: a shell's background jobs inherit a deaf ear."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def write_packed_tiff(path, samples, bits):
    """Packed here, so that the reader is not checked against its own codec."""
    rows = samples[..., None] >> np.arange(bits - 1, -1, -1) & 1
    tifffile.imwrite(path, np.packbits(rows.reshape(len(samples), -1), axis=1), metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(samples.shape[1])
        file.pages[0].tags["BitsPerSample"].overwrite(bits)


def pdf_of(pages):
    with tempfile.TemporaryDirectory() as folder:
        write_pages(path := Path(folder, "a.pdf"), pages)
        return path.read_bytes()


def xmp(attributes="", elements=""):
    spaces = {
        "dc": "http://purl.org/dc/elements/1.1/",
        "exif": "http://ns.adobe.com/exif/1.0/",
        "xmp": "http://ns.adobe.com/xap/1.0/",
    }
    declared = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in spaces.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()
