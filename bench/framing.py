"""--tidy on the whole pages: what is cut, how upright and level they come back, OCR when they are bent, and the
cost."""

import argparse
import functools
import subprocess
import sys
from collections.abc import Iterator

import cv2
import numpy as np

import gpubin
from bench import ocr
from bench.common import print_table, seconds, tool
from bench.pages import WholePage, whole_pages
from gpubin.backends import threads
from gpubin.checking.flags import TURNED
from gpubin.framing import Division, Framing, Parts
from gpubin.framing.frame import Frame

ANGLES = (-8.0, -3.5, -0.7, 1.3, 5.0, 9.0)
TIDY = Division(upright=True, split=True), Framing(crop=True, deskew=True, dewarp=True)
_STRIPS = 256


def frames(scan: np.ndarray, division: Division, framing: Framing) -> list[Frame]:
    parts = Parts(scan, division)
    return [parts.frame(side, framing) for side in parts.sides]


def turned(leaf: np.ndarray, degrees: float, bed: int) -> tuple[np.ndarray, np.ndarray]:
    """Clockwise, on a bed of that grey; and where its corners then are."""
    size, margin = np.array(leaf.shape[1::-1]), round(0.12 * max(leaf.shape))
    matrix = cv2.getRotationMatrix2D(((size - 1) / 2).tolist(), -degrees, 1)
    matrix[:, 2] += margin
    scan = cv2.warpAffine(leaf, matrix, (size + 2 * margin).tolist(), flags=cv2.INTER_CUBIC, borderValue=(bed,) * 3)
    return scan, (size * [(0, 0), (1, 0), (1, 1), (0, 1)] - 0.5) @ matrix[:, :2].T + matrix[:, 2] + 0.5


def photographed(leaf: np.ndarray, seed: int) -> np.ndarray:
    """The RGB page of an open book, which rises from its spine, seen askew by a pinhole camera, on a dark table."""
    rng, (height, width), along = np.random.default_rng(seed), leaf.shape[:2], np.linspace(0, 1, _STRIPS + 1)
    slope = np.radians(rng.uniform(35, 55)) * np.exp(-along / rng.uniform(0.12, 0.2)) - np.radians(8) * along
    across, rise = (width * np.r_[0, np.cumsum(each(slope[1:]))] / _STRIPS for each in (np.cos, np.sin))
    if seed % 2:
        across, rise, slope = across[-1] - across[::-1], rise[::-1], slope[::-1]
    tilts = rng.choice([-1, 1], 3) * np.radians(rng.uniform((6, 2, 0), (16, 8, 4)))
    rotation, distance = cv2.Rodrigues(tilts)[0], 1.5 * max(height, width)
    size = np.array([round(1.4 * width), round(1.35 * height)])
    edges = (
        np.stack([across - across[-1] / 2, 0 * across + y, -rise], 1) @ rotation.T for y in (-height / 2, height / 2)
    )
    top, bottom = (distance * each[:, :2] / (distance + each[:, 2:]) + size / 2 for each in edges)
    light = np.interp(np.linspace(0, 1, width), along, np.cos(slope) ** 0.7)
    places = np.full((size[1], size[0], 2), -9, np.float32)
    # Each narrow strip is flat, so a homography maps it.
    for strip in range(_STRIPS):
        seen = np.float32([top[strip], top[strip + 1], bottom[strip + 1], bottom[strip]])
        own = np.float32(
            np.array([(strip, 0), (strip + 1, 0), (strip + 1, height), (strip, height)]) * (width / _STRIPS, 1)
        )
        corner = np.floor(seen.min(axis=0)).astype(int).clip(0)
        window = np.zeros((np.ceil(seen.max(axis=0)).astype(int).clip(max=size - 1) - corner + 1)[::-1], np.uint8)
        points = np.argwhere(cv2.fillConvexPoly(window, np.rint(seen - corner).astype(np.int32), 1))[:, ::-1] + corner
        places[points[:, 1], points[:, 0]] = cv2.perspectiveTransform(
            np.float32([points]), cv2.getPerspectiveTransform(seen, own)
        )[0]
    return cv2.remap(np.uint8(leaf * light[:, None]), places, None, cv2.INTER_CUBIC, borderValue=(35, 30, 28))


def leaves() -> dict[str, float]:
    """By the scoring script that lies beside the data."""
    score_leaves = tool("score_leaves")

    def scored(page: WholePage) -> dict[str, float]:
        found = frames(page.pixels(), *TIDY)
        unsure = any(frame.flags for frame in found)
        return score_leaves.score(page.path.with_suffix(".json"), [frame.corners for frame in found]) | {
            "unsure": unsure
        }

    rows = dict(enumerate(threads.each(scored, whole_pages(everything=True))))
    found = score_leaves.summary(rows)
    return {"split": found.pop("pages") - len(rows), **found, "unsure": sum(row["unsure"] for row in rows.values())}


def turning(pages: list[WholePage]) -> dict[str, int]:
    """Each page as it is, and in a copy that is turned by one, two or three quarters."""

    def outcome(number: int, turns: int) -> tuple[bool, bool, bool]:
        result = gpubin.process(np.rot90(pages[number].pixels(), turns), "sauvola", upright=True)
        made = result.chosen.get("turned", 0) // 90
        return made == turns, made not in (0, turns), TURNED in result.flags

    plain = threads.each(lambda number: outcome(number, 0), range(len(pages)))
    copies = threads.each(lambda number: outcome(number, 1 + number % 3), range(len(pages)))
    return {
        "pages": len(pages),
        "wrongly turned": sum(wrong for _, wrong, _ in plain + copies),
        "wrongly flagged": sum(flagged for _, _, flagged in plain),
        "copies set upright": sum(right for right, _, _ in copies),
        "other copies flagged": sum(flagged and not right for right, _, flagged in copies),
    }


def slant_errors(page: WholePage) -> list[float]:
    """Against the slant that the page had of its own."""

    def slant(degrees: float) -> float:
        (frame,) = frames(turned(page.pixels("L"), degrees, 15)[0], Division(), Framing(True, True))
        return frame.chosen.get("deskewed", 0.0)

    own = slant(2.0) - 2.0
    return [abs(slant(degrees) - degrees - own) for degrees in ANGLES if abs(degrees + own) <= 10]


def bent(number: int, page: WholePage) -> np.ndarray:
    leaf = gpubin.process(page.pixels(), "otsu", crop=True).image
    return photographed(leaf if leaf.ndim == 3 else np.dstack([leaf] * 3), number)


def words_missed(numbered: tuple[int, WholePage]) -> list[float]:
    """In percent: of the flat page, of it turned, and of it bent and photographed; each without and with --tidy."""
    number, page = numbered
    wanted, scan = ocr.words(page.about["transcription"]), page.pixels()

    def missed(image: np.ndarray, tidy: bool) -> float:
        results = gpubin.process(image, tidy=True) if tidy else [gpubin.process(image)]
        read = (ocr.tesseract(each.grey, "auto", "-l", page.about["language"]) for each in results)
        return 100 * (wanted - ocr.words(" ".join(read))).total() / wanted.total()

    scans = scan, turned(scan, ANGLES[number % len(ANGLES)], 15)[0], bent(number, page)
    return [missed(image, tidy) for image in scans for tidy in (False, True)]


def added_time(pages: list[WholePage]) -> float:
    """Over `auto`'s own, on one core."""
    cv2.setNumThreads(1)
    with threads.limited_to(1):
        works = [functools.partial(gpubin.process, tidy=tidy) for tidy in (False, True)]
        plain, framed = np.sum([[seconds(work, [page.pixels()], 2) for work in works] for page in pages], axis=0)
    return float(framed / plain - 1)


def peak_memory(spec: str) -> int:
    command = [sys.executable, "-m", "bench.memory", spec, "cpu", "50"]
    return int(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def tables(wanted: list[str]) -> Iterator[tuple[list[str], list[list[object]]]]:
    read = [page for page in whole_pages(everything=True) if page.about["language"]]
    if "leaves" in wanted:
        found = leaves()
        yield list(found), [[f"{value:.3g}" for value in found.values()]]
    if "turns" in wanted:
        counts = [turning(whole_pages(everything)) for everything in (True, False)]
        yield list(counts[0]), [list(each.values()) for each in counts]
    if "slants" in wanted:
        errors = np.concatenate(threads.each(slant_errors, read))
        yield (
            ["turned pages", "median error, degrees", "worst"],
            [[len(errors), *np.quantile(errors, (0.5, 1)).round(2)]],
        )
    if "words" in wanted:
        columns = [f"{kind}, {how}" for kind in ("flat", "turned", "bent") for how in ("without", "with")]
        missed = np.mean(threads.each(words_missed, enumerate(read)), axis=0).round(1)
        yield [f"% of words missed on {len(read)} pages", *columns], [["", *missed]]
    if "cost" in wanted:
        shares = added_time(whole_pages(everything=True)), peak_memory("tidy") / peak_memory("auto") - 1
        yield ["added to auto's time", "to its memory at 50 megapixels"], [[f"{share:.0%}" for share in shares]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["leaves", "turns", "slants", "words", "cost"])
    for header, rows in tables(parser.parse_args().tables):
        print_table(header, rows)
