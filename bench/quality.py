"""Mean F-measure per set, beside the papers' figures, the best contest entries and doxapy."""

import argparse
from collections.abc import Iterator

import numpy as np

from bench.common import binarizer, pages, print_table
from gpubin.backends import threads
from training.splits import f_measure

YEARS = ("2009", "2010", "2011", "2012", "2013", "2014", "2016")
METHODS = (
    *("auto", "fair", "fair:clustering=em", "sfair", "howe", "howe:tuning=none", "howe:tuning=c", "levelset"),
    *("tv-nlm", "recursive-otsu", "recursive-otsu:variant=1", "otsu", "sauvola", "doxapy:sauvola", "doxapy:isauvola"),
)
# The other years are its training pages, so its scores there would prove nothing.
UNSEEN_BY_AUTO = ("2011", "2016")
BEST_ENTRY = dict(zip(YEARS, (91.24, 91.78, 88.7, 92.85, 92.70, 96.88, 88.72), strict=True))
# Published means over the pages that we have. "2009 H" is that year's five handwritten pages.
PAPERS = {
    "fair": {"2009-2012": 93.30},
    "howe": {"2009-2010": 93.84, "2011": 91.9},
    "howe:tuning=none": {"2009-2010": 92.46, "2011": 89.2},
    "howe:tuning=c": {"2009-2010": 92.96, "2011": 91.7},
    "howe:tuning=full": {"2009-2010": 94.34, "2011": 90.0},
    "levelset": {"2009": 89.34},
    "recursive-otsu": {"2009 H": 89.15},
    "recursive-otsu:variant=1": {"2009 H": 87.09},
}


def score(spec: str, year: str) -> list[float]:
    run = binarizer(spec)
    return threads.each(
        lambda pair: f_measure(run(pair[0]), pair[1]),
        pages(f"dibco{year}", "RGB" if "=em" in spec or spec.startswith("auto") else "L"),
    )


def beside_paper(spec: str, scores: dict[str, list[float]]) -> Iterator[list[str]]:
    for span, published in PAPERS.get(spec, {}).items():
        years = [year for year in YEARS if span[:4] <= year <= span.removesuffix(" H")[-4:]]
        if all(year in scores for year in years):
            ours = [value for year in years for value in scores[year]][: 5 if span.endswith("H") else None]
            yield [span, f"{np.mean(ours):.2f}", str(published)]


def print_tables(specs: list[str], years: list[str]) -> None:
    measured = {}

    def rows() -> Iterator[list[str]]:
        for spec in specs:
            scores = {y: score(spec, y) for y in years if not spec.startswith("auto") or y in UNSEEN_BY_AUTO}
            measured[spec] = scores
            means = (f"{np.mean(scores[year]):.2f}" if year in scores else "" for year in years)
            yield [spec, *means, f"{min((min(values) for values in scores.values()), default=np.nan):.1f}"]
        yield ["best contest entry", *(str(BEST_ENTRY[year]) for year in years), ""]

    print_table(["method", *years, "worst page"], rows())
    papers = ([spec, *row] for spec, scores in measured.items() for row in beside_paper(spec, scores))
    print_table(["method", "pages", "ours", "its paper's"], papers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS, help="such as fair, howe:tuning=full or doxapy:su")
    parser.add_argument("--years", nargs="+", choices=YEARS, default=YEARS)
    args = parser.parse_args()
    print_tables(args.methods, args.years)
