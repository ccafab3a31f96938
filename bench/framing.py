"""Cropping, levelling and splitting on the whole pages: what is cut, how level they come back, OCR, and the time."""

import sys

import cv2
import numpy as np

import gpubin
from bench import ocr
from bench.common import data_folder, print_table, seconds
from bench.pages import WholePage, whole_pages
from gpubin.backends import cpu, threads
from gpubin.prepare import framing

ANGLES = (-8.0, -3.5, -0.7, 1.3, 5.0, 9.0)
EVERYTHING = {"crop": True, "deskew": True, "split": True}


def turned(leaf: np.ndarray, degrees: float, bed: int) -> tuple[np.ndarray, np.ndarray]:
    """Clockwise, on a bed of that grey; and where its corners then are."""
    size, margin = np.array(leaf.shape[1::-1]), round(0.12 * max(leaf.shape))
    matrix = cv2.getRotationMatrix2D(((size - 1) / 2).tolist(), -degrees, 1)
    matrix[:, 2] += margin
    scan = cv2.warpAffine(leaf, matrix, (size + 2 * margin).tolist(), flags=cv2.INTER_CUBIC, borderValue=(bed,) * 3)
    return scan, (size * [(0, 0), (1, 0), (1, 1), (0, 1)] - 0.5) @ matrix[:, :2].T + matrix[:, 2] + 0.5


def leaves() -> dict[str, float]:
    """By the scoring script that lies beside the data."""
    sys.path.insert(0, str(data_folder().parent / "tools"))
    import score_leaves

    def scored(page: WholePage) -> dict[str, float]:
        frames = framing.frames(cpu, page.pixels(), framing.Framing(**EVERYTHING))
        unsure = any(frame.flags for frame in frames)
        return score_leaves.score(page.path.with_suffix(".json"), [frame.corners for frame in frames]) | {
            "unsure": unsure
        }

    rows = dict(enumerate(threads.each(scored, whole_pages(everything=True))))
    found = score_leaves.summary(rows)
    return {"split": found.pop("pages") - len(rows), **found, "unsure": sum(row["unsure"] for row in rows.values())}


def slant_errors(page: WholePage) -> list[float]:
    """Against the slant that the page had of its own."""

    def slant(degrees: float) -> float:
        (frame,) = framing.frames(cpu, turned(page.pixels("L"), degrees, 15)[0], framing.Framing(True, True))
        return frame.chosen.get("deskewed", 0.0)

    own = slant(2.0) - 2.0
    return [abs(slant(degrees) - degrees - own) for degrees in ANGLES if abs(degrees + own) <= 10]


def words_missed(page: WholePage, degrees: float) -> list[float]:
    """In percent: of the scan as it is, of it turned, and of each with the three options."""
    wanted, scan = ocr.words(page.about["transcription"]), page.pixels()

    def missed(image: np.ndarray, options: dict[str, bool]) -> float:
        results = gpubin.process(image, **options | {"split": True}) if options else [gpubin.process(image)]
        read = (ocr.tesseract(~each.ink * np.uint8(255), "auto", "-l", page.about["language"]) for each in results)
        return 100 * (wanted - ocr.words(" ".join(read))).total() / wanted.total()

    return [missed(image, options) for image in (scan, turned(scan, degrees, 15)[0]) for options in ({}, EVERYTHING)]


def added_time(pages: list[WholePage]) -> float:
    """Over `fair`'s own, on one core."""
    cv2.setNumThreads(1)
    with threads.limited_to(1):
        works = (lambda scan: gpubin.process(scan, "fair"), lambda scan: gpubin.process(scan, "fair", **EVERYTHING))
        plain, framed = np.sum([[seconds(work, [page.pixels()], 2) for work in works] for page in pages], axis=0)
    return float(framed / plain - 1)


if __name__ == "__main__":
    found = leaves()
    print_table(list(found), [[f"{value:.3g}" for value in found.values()]])
    read = [page for page in whole_pages() if page.about["language"]]
    errors = np.concatenate(threads.each(slant_errors, read))
    print_table(
        ["turned pages", "median error, degrees", "worst"], [[len(errors), *np.quantile(errors, (0.5, 1)).round(2)]]
    )
    missed = threads.each(lambda each: words_missed(each[1], ANGLES[each[0] % len(ANGLES)]), enumerate(read))
    columns = [f"{kind}, {how}" for kind in ("as scanned", "turned") for how in ("without", "with")]
    print_table([f"% of words missed on {len(read)} pages", *columns], [["auto", *np.mean(missed, axis=0).round(1)]])
    print(f"\nThe three add {added_time(whole_pages(everything=True)):.0%} to fair's time.")
