"""Batches through the real command: pages a second once they flow, and how busy the card was meanwhile."""

import contextlib
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from bench.batch import bind, link_pages
from bench.device.setup import Setup

_MEGAPIXELS = 10
_PAGES = 1500
_SECONDS = 18
_SAVED_AS = {
    ".jpg": {"quality": 90},
    ".tif": {"compression": "tiff_lzw"},
    ".jp2": {"quality_layers": [10], "irreversible": True},
}
_BATCHES = ((".jpg", "fair"), (".jpg", "auto"), (".tif", "fair"), (".pdf", "fair"), (".jp2", "fair"))


def _utilisation() -> float | None:
    query = ["nvidia-smi", "--id=0", "--query-gpu=utilization.gpu", "--format=csv,noheader,nounits"]
    with contextlib.suppress(OSError, ValueError, subprocess.SubprocessError):
        return float(subprocess.run(query, capture_output=True, timeout=5).stdout)
    return None


def _batch(source: Path, out: Path, method: str, seconds: float) -> tuple[list[str], bool]:
    """It is interrupted when its time is up."""
    command = [sys.executable, "-m", "gpubin", "run", source, "-o", out, "--method", method, "--backend", "cuda"]
    started, samples = time.time(), []
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen([*command, "--devices", "0"], stdout=log, stderr=log) as run,
    ):
        while run.poll() is None and time.time() < started + seconds:
            samples.append((time.time(), _utilisation()))
            time.sleep(0.25)
        run.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            run.wait(5)
        run.kill()
        log.seek(0)
        errors = [line.strip() for line in log if "error" in line.lower() or "on cpu" in line]
    finished = sorted(path.stat().st_mtime for path in out.glob("*.png"))
    flowing = finished[len(finished) // 5 :]
    if errors or len(flowing) < 2:
        return [str(len(finished)), "", "", f"FAILED: {errors[0] if errors else 'too few pages'}"], False
    busy = [share for at, share in samples if flowing[0] <= at <= flowing[-1] and share is not None]
    rate = (len(flowing) - 1) / max(flowing[-1] - flowing[0], 1e-3)
    return [
        str(len(finished)),
        f"{finished[0] - started:.1f}",
        f"{rate:.1f}",
        f"{np.mean(busy):.0f}%" if busy else "",
    ], True


def run(setup: Setup, _shard: int, _shards: int) -> int:
    page, count, passed = Image.fromarray(setup.page(_MEGAPIXELS)), 3 if setup.rehearsal else _PAGES, True
    title = f"Batches of {page.width * page.height / 1e6:.1f}-megapixel pages"
    setup.table(title, "batch", "pages", "seconds to the first", "pages a second", "card busy")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for number, (suffix, method) in enumerate(_BATCHES):
            if suffix == ".pdf":
                source = bind(scratch / "book.pdf", [scratch / "page.jpg"], max(count // 4, 3))
            else:
                page.save(scratch / f"page{suffix}", **_SAVED_AS[suffix])
                source = link_pages(scratch / f"in-{number}", [scratch / f"page{suffix}"], count)
            cells, fine = _batch(source, scratch / "out", method, 600 if setup.rehearsal else _SECONDS)
            setup.row(f"{suffix[1:]}, {method}", *cells)
            passed &= fine
            shutil.rmtree(scratch / "out", ignore_errors=True)
    return int(not passed)
