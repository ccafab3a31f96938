"""What Tesseract gets wrong after each treatment: words on library pages, and characters on pages that we degrade.

Only the documents that `auto` never trained on are read, unless --all.
"""

import argparse
import io
import os
import re
import subprocess
import sys
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import gpubin
from bench.batch import link_pages
from bench.common import binarizer, print_table
from bench.pages import WholePage, whole_pages
from bench.release import EARLIER, ROOT, checked_out, seconds_of
from gpubin import sample
from gpubin.backends import threads
from gpubin.steps.planes import to_grey

TESSERACT_SAUVOLA = "Tesseract's Sauvola"
TREATMENTS = ("scan", TESSERACT_SAUVOLA, "doxapy:isauvola", "enhance auto", "enhance tv-nlm", "auto", "fair")
KINDS = ("noise", "bleed-through", "blur", "low contrast")
# The seeds take these strengths of bleed-through in turn, from slight to nearly that of the front.
BLEED = (0.3, 0.35, 0.4, 0.45, 0.5)
SEEDS = range(4 * len(BLEED))


def rendered_page(kind: str, seed: int) -> tuple[np.ndarray, str]:
    rng = np.random.default_rng([KINDS.index(kind), seed])
    words = rng.permutation(" ".join(sample.LINES).split())
    lines = tuple(" ".join(line) for line in np.array_split(words, 11))
    ink = sample.lettering(lines, 30)
    front = ndimage.gaussian_filter(ink, 2.4 if kind == "blur" else 0.6)
    page = 205 - (14 if kind == "low contrast" else 130) * front
    if kind == "bleed-through":
        back = ndimage.gaussian_filter(np.roll(ink[::-1, ::-1], (20, -150), (0, 1)), 1.5)
        page *= 1 - BLEED[seed % len(BLEED)] * back
    deviation = {"noise": 35, "bleed-through": 8}.get(kind, 3)
    return (page + rng.normal(0, deviation, page.shape)).clip(0, 255).astype(np.uint8), "\n".join(lines)


def edit_distance(first: str, second: str) -> int:
    letters = np.array([ord(letter) for letter in second])
    row = steps = np.arange(len(second) + 1)
    for index, letter in enumerate(first, 1):
        row = np.r_[index, np.minimum(row[1:] + 1, row[:-1] + (letters != ord(letter)))]
        row = np.minimum.accumulate(row - steps) + steps
    return int(row[-1])


def treated(name: str) -> Callable[[np.ndarray], np.ndarray]:
    """From a page to the grey levels that Tesseract is given."""
    if name in ("scan", TESSERACT_SAUVOLA):
        return to_grey
    if name.startswith("enhance "):
        return lambda page: gpubin.enhance(page, name.removeprefix("enhance "))
    run = binarizer(name)
    return lambda page: ~run(to_grey(page) if name.startswith("doxapy") else page) * np.uint8(255)


def tesseract(image: np.ndarray, name: str, *options: str) -> str:
    file = io.BytesIO()
    Image.fromarray(image).save(file, "PPM")
    command = ["tesseract", "-", "-", *options, *["-c", "thresholding_method=2"] * (name == TESSERACT_SAUVOLA)]
    one_thread = os.environ | {"OMP_THREAD_LIMIT": "1"}
    return subprocess.run(
        command, input=file.getvalue(), capture_output=True, check=True, env=one_thread
    ).stdout.decode()


def words(text: str) -> Counter[str]:
    """Of three letters or more, without accents. Old print does not tell f from long s, u from v, or i from j."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(char))
    found = re.findall(r"[\w\ue000-\uf8ff]{3,}", plain.translate(str.maketrans("fvj", "sui")))
    # No model can read the private-use letters of some transcriptions.
    return Counter(word for word in found if re.fullmatch(r"\w+", word))


def words_missed(name: str, pages: list[WholePage]) -> float:
    """The mean over pages, in percent."""
    treat = treated(name)

    def missed(page: WholePage) -> float:
        read = tesseract(treat(page.pixels()), name, "-l", page.about["language"], "-c", "tessedit_do_invert=0")
        wanted = words(page.about["transcription"])
        return 100 * (wanted - words(read)).total() / wanted.total()

    return float(np.mean(threads.each(missed, pages)))


def edits(name: str, page: np.ndarray, text: str) -> int:
    read = tesseract(treated(name)(page), name, "-l", "eng", "--psm", "6", "--dpi", "300")
    return edit_distance(" ".join(read.split()), " ".join(text.split()))


def characters_wrong(name: str, kind: str) -> float:
    pages = [rendered_page(kind, seed) for seed in SEEDS]
    return 100 * sum(threads.each(lambda page: edits(name, *page), pages)) / sum(len(text) for _, text in pages)


def rows(names: list[str], pages: list[WholePage]) -> Iterator[list[str]]:
    of_scans = words_missed("scan", pages)
    for name in names:
        missed = of_scans if name == "scan" else words_missed(name, pages)
        yield [
            name,
            f"{missed:.1f}",
            f"{missed / of_scans:.2f}",
            *(f"{characters_wrong(name, kind):.1f}" for kind in KINDS),
        ]


def in_books(tree: Path, pages: list[WholePage], scratch: Path) -> tuple[dict[str, float], float]:
    """The percent of each page's words that its book's text lacks, by that tree's command; and the seconds for all."""
    missed, taken = {}, 0.0
    seconds_of(tree, "book", *(page.path for page in pages[:4]), "-o", scratch / "warm/book.pdf")
    for language in {page.about["language"] for page in pages}:
        own, book = [page for page in pages if page.about["language"] == language], scratch / language / "book.pdf"
        folder = link_pages(scratch / f"{language}-scans", [page.path for page in own], len(own))
        taken += seconds_of(tree, "book", folder, "-o", book, "--ocr", language)
        # Without -raw it joins the halves of a broken word, which the transcriptions keep apart.
        texts = subprocess.run(["pdftotext", "-raw", book, "-"], capture_output=True, check=True).stdout.decode()
        for page, text in zip(own, texts.split("\f"), strict=False):
            wanted = words(page.about["transcription"])
            missed[page.name] = 100 * (wanted - words(text)).total() / wanted.total()
    return missed, taken


def books() -> Iterator[list[str]]:
    every, unseen = ([page for page in whole_pages(each) if page.about["language"]] for each in (True, False))
    with checked_out(EARLIER) as earlier:
        for name, tree in ((EARLIER, earlier), ("this tree", ROOT)):
            with tempfile.TemporaryDirectory() as scratch:
                missed, taken = in_books(tree, every, Path(scratch))
            means = (f"{np.mean([missed[page.name] for page in each]):.1f} on {len(each)}" for each in (every, unseen))
            yield [name, *means, f"{taken:.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treatments", nargs="*", default=TREATMENTS, help="such as howe or 'enhance flatten'")
    parser.add_argument("--all", action="store_true", help="also the pages that auto trained on")
    parser.add_argument("--books", action="store_true", help="instead, the text of `gpubin book --ocr`")
    args = parser.parse_args()
    if args.books:
        print_table(["book", "% of words missed on all pages", "on those not trained on", "seconds"], books())
        sys.exit()
    transcribed = [page for page in whole_pages(args.all) if page.about["language"]]
    header = ["given to Tesseract", f"% of words missed on {len(transcribed)} pages", "over the scan's", *KINDS]
    print_table(header, rows(args.treatments, transcribed))
