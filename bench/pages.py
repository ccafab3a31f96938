"""Whole library pages, which have regions and transcriptions but no true ink: every method beside doxapy's best.

docs/benchmarks.md defines the measures. Only the documents that `auto` never trained on are scored, unless --all.
"""

import argparse
import functools
import json
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bench.common import binarizer, data_folder, print_table
from gpubin import methods
from gpubin.backends import threads
from training.splits import set_aside


class WholePage:
    def __init__(self, path: Path) -> None:
        self.name, self.about = path.stem, json.loads(path.read_text())
        self.path = path.with_name(self.about["image"])

    def pixels(self, mode: str = "RGB") -> np.ndarray:
        with Image.open(self.path) as image:
            return np.array(image.convert("L" if image.mode == "L" else mode))

    def regions(self, kind: str, shape: tuple[int, ...]) -> np.ndarray:
        mask = np.zeros(shape, np.uint8)
        for outline in self.about[kind]:
            cv2.fillPoly(mask, [np.array(outline, np.int32)], 1)
        return mask.view(np.bool_)

    def score(self, black: np.ndarray) -> dict[str, float]:
        text, pictures, other = (self.regions(kind, black.shape) for kind in ("text", "pictures", "other"))
        flat, margin, scores = _evenly_lit(self.pixels("L")), max(black.shape) // 50, {}
        if (text & ~pictures).any():
            scores["erased"] = _erased(flat, black, text & ~pictures, margin)
        if pictures.mean() > 0.02:
            scores["picture"] = likeness_within(flat, black, pictures)
        if text.any():
            scores["stray"] = 1000 * (black & ~_grown(text | pictures | other, margin)).mean()
        return scores


def whole_pages(everything: bool = False) -> list[WholePage]:
    found = [WholePage(path) for path in sorted((data_folder() / "pages").glob("*.json"))]
    aside = set_aside(page.name for page in found)
    return [page for page in found if everything or page.name in aside]


def _grown(mask: np.ndarray, side: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((side, side), np.uint8)).view(np.bool_)


def _areas(mask: np.ndarray) -> np.ndarray:
    return np.bincount(cv2.connectedComponents(mask.view(np.uint8))[1][mask])[1:]


def _evenly_lit(grey: np.ndarray) -> np.ndarray:
    thumbnail = cv2.resize(grey, (96, 96), interpolation=cv2.INTER_AREA)
    light = cv2.blur(cv2.morphologyEx(thumbnail, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8)), (5, 5)).clip(1)
    return cv2.divide(grey, cv2.resize(light, grey.shape[::-1]), scale=230)


def _erased(flat: np.ndarray, black: np.ndarray, text: np.ndarray, margin: int) -> int:
    ink = text & (flat <= cv2.threshold(flat[text][None], 0, 1, cv2.THRESH_OTSU)[0])
    letters = _areas(ink)
    lost = text & (flat <= np.median(flat[ink])) & ~_grown(black, 3)
    return int(
        (_areas(lost[margin:-margin, margin:-margin].copy()) >= max(np.median(letters[letters >= 20]) / 4, 12)).sum()
    )


def likeness_within(flat: np.ndarray, black: np.ndarray, pictures: np.ndarray, longest: int = 200) -> float:
    size = [max(round(longest * side / max(flat.shape)), 1) for side in flat.shape[::-1]]
    from_afar = functools.partial(cv2.resize, dsize=size, interpolation=cv2.INTER_AREA)
    within = from_afar(np.float32(pictures)) > 0.99
    scan, result = from_afar(np.float32(flat))[within], from_afar(np.float32(~black))[within]
    return float(np.corrcoef(scan, result)[0, 1]) if result.std() else 0.0


def summary(spec: str, pages: list[WholePage]) -> dict[str, float]:
    run, mode = binarizer(spec), "L" if spec.startswith("doxapy") else "RGB"
    scores = threads.each(lambda page: page.score(run(page.pixels(mode))), pages)
    erased, picture, stray = ([each[key] for each in scores if key in each] for key in ("erased", "picture", "stray"))
    return {"erased": sum(erased), "picture": np.mean(picture), "worst picture": min(picture), "stray": np.mean(stray)}


def rows(specs: list[str], pages: list[WholePage]) -> Iterator[list[str]]:
    for spec in specs:
        erased, picture, worst, stray = summary(spec, pages).values()
        yield [spec, str(erased), f"{picture:.2f}", f"{worst:.2f}", f"{stray:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=[*methods.BINARIZERS, "doxapy:isauvola"])
    parser.add_argument("--all", action="store_true", help="also the pages that auto trained on")
    args = parser.parse_args()
    print_table(["method", "erased", "picture", "worst picture", "stray"], rows(args.methods, whole_pages(args.all)))
