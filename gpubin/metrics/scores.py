"""All the measures of one page, from two boolean masks in which True is ink."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Scores(Mapping[str, Any]):
    """Read as attributes or as a mapping. F-measures, precision and recall are percentages."""

    f_measure: float
    precision: float
    recall: float
    psnr: float
    drd: float
    nrm: float
    mpm: float
    pseudo_f_measure: float
    pseudo_f_source: str

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


def score(pred: np.ndarray, truth: np.ndarray, weights: tuple[np.ndarray, np.ndarray] | None = None) -> Scores:
    """`weights` are the contest's pseudo-recall and pseudo-precision weights."""
    from gpubin.metrics import distortion, skeleton

    hits = pred & truth
    found, inked, right = (int(np.count_nonzero(mask)) for mask in (pred, truth, hits))
    missed, spurious = inked - right, found - right
    precision, recall = _share(right, found), _share(right, inked)
    if weights is None:
        spine = skeleton.thin(truth)
        pseudo = _harmonic(precision, _share(int((spine & pred).sum()), int(spine.sum())))
    else:
        for_recall, for_precision = weights
        pseudo = _harmonic(
            _share(right + for_precision[hits].sum(), found + for_precision[pred].sum()),
            _share(for_recall[hits].sum(), for_recall[truth].sum()),
        )
    return Scores(
        f_measure=_harmonic(precision, recall),
        precision=precision,
        recall=recall,
        psnr=10 * math.log10(truth.size / (missed + spurious)) if missed + spurious else math.inf,
        drd=distortion.drd(pred, truth),
        nrm=(missed / max(inked, 1) + spurious / max(truth.size - inked, 1)) / 2,
        mpm=distortion.mpm(pred, truth),
        pseudo_f_measure=pseudo,
        pseudo_f_source="skeleton" if weights is None else "weights",
    )


def mean_scores(pages: Sequence[Scores]) -> Scores:
    sources = {page.pseudo_f_source for page in pages}
    numeric = [field.name for field in fields(Scores) if field.type is float]
    means = {name: sum(page[name] for page in pages) / len(pages) for name in numeric}
    return Scores(**means, pseudo_f_source=sources.pop() if len(sources) == 1 else "mixed")


def _share(part: float, whole: float) -> float:
    """Nothing out of nothing is perfect, so that a blank page left white scores 100."""
    return float(100 * part / whole) if whole else 100.0


def _harmonic(a: float, b: float) -> float:
    return 2 * a * b / (a + b) if a + b else 0.0
