"""Tesseract's character error rate after each method, on real Fraktur pages and on pages that we degrade."""

import io
import os
import subprocess
import unicodedata
from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image
from scipy import ndimage, signal

import gpubin
from bench.common import binarizer, data_folder, print_table
from gpubin import methods, sample
from gpubin.backends import threads

KINDS = ("noise", "bleed-through", "blur", "low contrast")
# Each seed has its own strength of bleed-through, from slight to nearly that of the front.
BLEED = (0.3, 0.35, 0.4, 0.45, 0.5)
SEEDS = range(len(BLEED))
_FOLDS = {"\u017f": "s", "\u0364": "\u0308", "\ue42c": "ä", "\ue644": "ö", "\ue72b": "ü", "\u2e17": "-"}


def rendered_page(kind: str, seed: int) -> tuple[np.ndarray, str]:
    rng = np.random.default_rng([KINDS.index(kind), seed])
    words = rng.permutation(" ".join(sample.LINES).split())
    lines = tuple(" ".join(line) for line in np.array_split(words, 11))
    ink = sample.lettering(lines, 30)
    front = ndimage.gaussian_filter(ink, 2.4 if kind == "blur" else 0.6)
    page = 205 - (14 if kind == "low contrast" else 130) * front
    if kind == "bleed-through":
        page *= 1 - BLEED[seed] * ndimage.gaussian_filter(np.roll(ink[::-1, ::-1], (20, -150), (0, 1)), 1.5)
    deviation = {"noise": 35, "bleed-through": 8}.get(kind, 3)
    return (page + rng.normal(0, deviation, page.shape)).clip(0, 255).astype(np.uint8), "\n".join(lines)


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(str.maketrans(_FOLDS))).split())


def edit_distance(first: str, second: str) -> int:
    letters = np.array([ord(letter) for letter in second])
    row = steps = np.arange(len(second) + 1)
    for index, letter in enumerate(first, 1):
        row = np.r_[index, np.minimum(row[1:] + 1, row[:-1] + (letters != ord(letter)))]
        row = np.minimum.accumulate(row - steps) + steps
    return int(row[-1])


def errors(image: np.ndarray, text: str, language: str) -> tuple[int, int]:
    """Wrong characters, and all characters."""
    png = io.BytesIO()
    Image.fromarray(~image if image.dtype == bool else image).save(png, "PNG", compress_level=1)
    command = ["tesseract", "-", "-", "-l", language, "--psm", "6", "--dpi", "300"]
    read = subprocess.run(
        command, input=png.getvalue(), capture_output=True, check=True, env=os.environ | {"OMP_THREAD_LIMIT": "1"}
    )
    return edit_distance(folded(read.stdout.decode()), folded(text)), len(folded(text))


def wiener(page: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):  # SciPy divides by the variance of flat areas too.
        return signal.wiener(page.astype(float), 3).clip(0, 255).astype(np.uint8)


def treatments() -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    return {
        "raw scan": lambda page: page,
        "median 3x3": lambda page: ndimage.median_filter(page, 3),
        "Wiener 3x3": wiener,
        **{f"enhance {name}": lambda page, name=name: gpubin.enhance(page, name) for name in methods.ENHANCERS},
        "enhance tv-nlm:variant=a": lambda page: gpubin.enhance(page, "tv-nlm", variant="a"),
        **{f"run {name}": binarizer(name) for name in methods.BINARIZERS},
    }


def rows(wanted: list[str]) -> Iterator[list[str]]:
    scans = sorted((data_folder() / "ocr/images").glob("*.png"))
    texts = ((path.parents[1] / "text" / f"{path.stem}.txt").read_text(encoding="utf-8") for path in scans)
    groups = [[(np.array(Image.open(path).convert("L")), text, "frk") for path, text in zip(scans, texts, strict=True)]]
    groups += [[(*rendered_page(kind, seed), "eng") for seed in SEEDS] for kind in KINDS]
    for name, treat in treatments().items():
        if not wanted or name in wanted:
            counts = (
                threads.each(lambda item, treat=treat: errors(treat(item[0]), *item[1:]), group) for group in groups
            )
            yield [name, *(f"{100 * np.divide(*np.sum(each, axis=0)):.2f}" for each in counts)]


if __name__ == "__main__":
    import sys

    print_table(["% of characters wrong", "Fraktur", *KINDS], rows(sys.argv[1:]))
