"""The pictures in docs/, from pages of our own making."""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pypdfium2
from PIL import Image
from scipy import ndimage
from selenium.webdriver import Keys

import gpubin
from bench.browser import chromium, served
from bench.framing import turned
from gpubin import sample
from tests import pages
from tests.report.screen import Screen

DOCS = Path(__file__).parents[1] / "docs"


def side_by_side(name: str, images: list[np.ndarray], height: int) -> None:
    parts = [Image.fromarray(each).convert("RGB") for each in images]
    parts = [each.resize((each.width * height // each.height, height), Image.Resampling.LANCZOS) for each in parts]
    framed = [np.pad(each, ((8, 8), (8, 8), (0, 0)), constant_values=150) for each in parts]
    Image.fromarray(np.hstack(framed)).save(DOCS / name, quality=82, optimize=True)


def command(home: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "gpubin", *arguments], cwd=home, check=True)


def open_book() -> np.ndarray:
    """With a red heading, a blue stamp and a sepia photograph, a little askew on a dark bed."""
    right = sample.whole_page()[70:-70, 70:-70].astype(np.float32)
    height, width, _ = right.shape
    rng, paper = np.random.default_rng(2), np.median(right[::8, ::8], axis=(0, 1))
    words = rng.permutation(" ".join(sample.LINES * 3).split())
    lines = sample.lettering(tuple(" ".join(line) for line in np.array_split(words, 23)), 35)[:height, :width]
    cover = np.pad(lines, ((40, height - len(lines) - 40), (80, width - lines.shape[1] - 80)))
    ink = np.where((np.arange(height) // 52 % 8 == 1)[:, None, None], (0.8, 0.2, 0.2), (0.3, 0.25, 0.22))
    stains = ndimage.gaussian_filter(rng.standard_normal((height, width)), 30)
    left = paper * (1 - ndimage.gaussian_filter(cover, 0.7)[..., None] * (1 - ink))
    left *= 1 - (stains / stains.std() - 0.8).clip(0, 1)[..., None] * (0.12, 0.2, 0.3)
    both = np.hstack([left + rng.normal(0, 2, (height, width, 1)), right])
    off_the_gutter = abs(np.arange(2 * width) - width)
    both *= (1 - 0.3 * np.exp(-off_the_gutter / 45) - 0.4 * np.exp(-off_the_gutter / 4))[:, None]
    return turned(both.clip(0, 255).astype(np.uint8), 2.5, 22)[0][130:-130, 130:-130]


def book(home: Path) -> None:
    Image.fromarray(scan := open_book()).save(home / "spread.png", dpi=(200, 200))
    command(home, "book", "spread.png", "-o", "book/a.pdf", "--tidy")
    drawn = [np.asarray(page.render(2).to_pil()) for page in pypdfium2.PdfDocument(home / "book/a.pdf")]
    side_by_side("book.jpg", [scan, *drawn], 560)


def review(home: Path) -> None:
    """The served review of the book, with a spread's corners and gutter."""
    with served(home / "book/a.pdf") as (address, _), chromium(home) as browser:
        screen = Screen(browser)
        screen.open(address)
        screen.press("o", "the", Keys.ENTER, Keys.ENTER, "g")
        time.sleep(3)  # A browser does not tell when an image within an SVG has come.
        shot = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
        shot.save(DOCS / "review.jpg", quality=75)


def teach(home: Path) -> None:
    (first, truth), (second, _) = map(pages.black_beside_red, (0, 1))
    Image.fromarray(first).save(home / "first.png")
    Image.fromarray(~truth).save(home / "truth.png")
    command(home, "teach", "first.png", "--gt", "truth.png", "-o", "mine.npz", "--steps", "100")
    side_by_side(
        "teach.jpg", [second, *(~gpubin.binarize(second, model=each) for each in ("", home / "mine.npz"))], 240
    )


if __name__ == "__main__":
    page = sample.whole_page()
    side_by_side("before-after.jpg", [page, ~gpubin.binarize(page), gpubin.enhance(page, "auto")], 700)
    with tempfile.TemporaryDirectory() as folder:
        for make in (book, review, teach):
            make(Path(folder))
