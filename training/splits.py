"""Which pages are trained on, which settings are chosen on, and which are only scored."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

TEST_SETS = ("dibco2011", "dibco2016")
# Runs and settings are compared on these collections, and on these pages of the collections that are trained on.
VALIDATION_SETS = ("phibd", "smadi_faint", "noisyoffice")
VALIDATION = {
    "dibco2009": ("P01",),
    "dibco2010": ("H04",),
    "dibco2012": ("H05", "H12"),
    "dibco2013": ("HW02", "PR02"),
    "dibco2014": ("H03",),
    "monk_cuper_2": ("17",),
    "narc": ("exam_78",),
}


def set_aside(names: Iterable[str]) -> set[str]:
    """Of the whole pages, those of every third document. Names that differ in their last number are one document."""
    document = {name: re.sub(r"\d+(\D*)$", r"\1", name) for name in names}
    chosen = sorted(set(document.values()))[::3]
    return {name for name in document if document[name] in chosen}


def labelled_scans(root: Path, name: str) -> list[Path]:
    """Those of a set that may be trained on."""
    return [path for path in sorted((root / name / "images").iterdir()) if path.stem not in VALIDATION.get(name, ())]


def validation_scans(root: Path) -> dict[str, list[Path]]:
    held_out = [
        path for name, stems in VALIDATION.items() for stem in stems for path in (root / name).glob(f"images/{stem}.*")
    ]
    return {name: sorted((root / name / "images").iterdir()) for name in VALIDATION_SETS} | {"held out": held_out}


def truth_of(scan: Path) -> Path:
    return scan.parents[1] / "gt" / f"{scan.stem}.png"


def f_measure(pred: np.ndarray, truth: np.ndarray) -> float:
    return 200 * np.count_nonzero(pred & truth) / max(np.count_nonzero(pred) + np.count_nonzero(truth), 1)


def described_pages(root: Path) -> list[Path]:
    """The JSON files of the whole pages that may be trained on. A non-commercial licence would bind the weights."""
    paths = sorted((root / "pages").glob("*.json"))
    aside = set_aside(path.stem for path in paths)
    return [path for path in paths if path.stem not in aside and "-NC" not in json.loads(path.read_text())["licence"]]


def volumes(root: Path) -> list[list[Path]]:
    """Consecutive pages of each book."""
    return [sorted(folder.glob("*.jpg")) for folder in sorted((root / "volumes").iterdir())]


def papers(root: Path) -> list[Path]:
    return sorted((root / "paper").glob("*.jpg"))
