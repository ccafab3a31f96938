"""What teaching gains on each validation collection's other pages: from two corrected pages, and from 60 dabs. And
what the ink brush, and a model that is taught from it, do to pale microfilm."""

import argparse
import json
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import gpubin
from bench.batch import timed
from bench.common import data_folder, machine, print_table, tool
from gpubin.backends import threads
from training.splits import VALIDATION_SETS, f_measure, truth_of

DABS = 60
RADIUS = 24
LOW = 0.2
SPECK = 12


def truth(scan: Path) -> np.ndarray:
    return np.asarray(Image.open(truth_of(scan)).convert("L")) < 128


def dabs(scan: Path, count: int) -> list[dict]:
    """As the review would save them, mostly where the result is wrong. Each holds the truth: a dab of paper, and then a
    fine brush along the true strokes in it."""
    ink, rng, marks = truth(scan), np.random.default_rng(0), []
    wrong = cv2.blur(np.float32(gpubin.binarize(scan) != ink), (RADIUS, RADIUS)).clip(0).astype(float) ** 2
    for place in rng.choice(ink.size, count, p=(0.8 * wrong / wrong.sum() + 0.2 / ink.size).ravel()):
        y, x = divmod(int(place), ink.shape[1])
        marks.append({"kind": "paper", "points": [[x + 0.5, y + 0.5]], "radius": RADIUS})
        within = cv2.circle(np.zeros(ink.shape, np.uint8), (x, y), RADIUS, 1, -1) & ink
        for row in np.flatnonzero(within.any(axis=1)).tolist():
            for left, right in np.flatnonzero(np.diff(within[row], prepend=0, append=0)).reshape(-1, 2).tolist():
                marks.append(
                    {"kind": "ink", "points": [[left + 0.5, row + 0.5], [right - 0.5, row + 0.5]], "radius": 0.5}
                )
    return marks


def row(name: str, home: Path) -> list[str]:
    scans = sorted((data_folder() / name / "images").iterdir())
    taught = [scans[len(scans) // 4], scans[3 * len(scans) // 4]]
    for folder, paths in (("scans", taught), ("corrected", map(truth_of, taught))):
        (home / folder).mkdir()
        for path in paths:
            (home / folder / path.name).symlink_to(path.resolve())
    seconds = timed("gpubin", "teach", home / "scans", "--gt", home / "corrected", "-o", home / "pages.npz")[0]
    timed("gpubin", "run", home / "scans", "-o", home / "out")
    picks = [{"output": f"{scan.stem}.png", "marks": dabs(scan, DABS // 2)} for scan in taught]
    (home / "picks.json").write_text(json.dumps({"version": 2, "picks": picks}))
    timed("gpubin", "teach", home / "out", "--picks", home / "picks.json", "-o", home / "dabs.npz")

    def scores(scan: Path) -> list[float]:
        return [
            f_measure(gpubin.binarize(scan, model=each), truth(scan))
            for each in ("", home / "pages.npz", home / "dabs.npz")
        ]

    means = np.mean(threads.each(scores, [scan for scan in scans if scan not in taught]), axis=0)
    return [name, *(f"{mean:.1f}" for mean in means), f"{seconds:.0f}"]


def new_specks(before: np.ndarray, after: np.ndarray) -> int:
    count, marks, boxes, _ = cv2.connectedComponentsWithStats(after.view(np.uint8))
    return int(((boxes[:, 4] <= SPECK) & (np.bincount(marks[before], minlength=count) == 0)).sum())


def brushed(home: Path) -> list[object]:
    """Seven broad strokes over the writing that a low sensitivity drops."""
    folder, kept = data_folder() / "pale", tool("score_kept")
    scans, out = [folder / f"microfilm-0{number}.jpg" for number in (1, 2)], home / "out"
    boxes, scan = json.loads((folder / "boxes.json").read_text())["microfilm-01"]["writing"], Image.open(scans[0])
    gpubin.run(scans, out, sensitivity=LOW)
    left, top, right, bottom = (np.array(boxes[0]) * np.tile(scan.size, 2) / 100).tolist()
    radius, results = (bottom - top) / 14, [~np.asarray(Image.open(out / "microfilm-01.png"))]
    levels = (top + radius * (2 * np.arange(7) + 1)).tolist()
    marks = [{"kind": "ink", "points": [[left, y], [right, y]], "radius": radius} for y in levels]
    gpubin.apply_picks(out, [{"output": "microfilm-01.png", "marks": marks}])
    results.append(~np.asarray(Image.open(out / "microfilm-01.png")))
    lost = (
        kept.lost(np.array(scan.convert("RGB")), np.dstack([~ink * np.uint8(255)] * 3), boxes[:1]) for ink in results
    )
    model = gpubin.teach(out, out=home / "model.npz").model
    other = (gpubin.binarize(scans[1], model=each) for each in ("", model))
    return [*(f"{each:.0f}" for each in lost), new_specks(*results), new_specks(*other)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=VALIDATION_SETS)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        header = ["% of strokes lost", "after the brush", "its new specks", "those of its model on another page"]
        print_table(header, [brushed(Path(scratch))])
        found = (row(name, Path(tempfile.mkdtemp(dir=scratch))) for name in parser.parse_args().sets)
        print_table(["collection", "untaught", "two corrected pages", f"{DABS} dabs", "seconds to teach"], found)
