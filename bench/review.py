"""What rating a page costs; and `gpubin review` on 100,000 pages: a real run's results, linked many times."""

import json
import sys
import tempfile
import time
from pathlib import Path

import cv2

from bench.batch import link_pages, timed
from bench.browser import chromium
from bench.common import machine, print_table, seconds
from bench.doubt import processed
from bench.pages import whole_pages
from gpubin import rating
from gpubin.backends import cpu, threads
from gpubin.batch.record import NAME

PAGES = 100_000
RATED = ("auto", "fair", "recursive-otsu", "sfair", "sauvola", "otsu")


def rating_share(name: str) -> float:
    """The rating's time over the method's, on one core."""
    ratings, both = [], []
    with threads.limited_to(1):
        for scan in [page.pixels("L") for page in whole_pages()]:
            done = processed(scan, name)
            both.append(seconds(lambda page: processed(page, name), [scan]))
            ratings.append(seconds(lambda page: rating.rate(cpu, page.findings, page.drawn), [done]))
    return sum(ratings) / (sum(both) - sum(ratings))


def seconds_to_open(report: Path) -> float:
    """Until the first pages are listed."""
    with chromium(report.parent) as browser:
        browser.get("data:,")
        started = time.perf_counter()
        browser.get(report.resolve().as_uri())
        browser.implicitly_wait(60)
        browser.find_element("css selector", "li .name")
        return time.perf_counter() - started


def multiply(real: Path, folder: Path) -> None:
    lines = [json.loads(text) for text in (real / NAME).read_text().splitlines()]
    folder.mkdir()
    with (folder / NAME).open("w") as record:
        for index in range(PAGES):
            line, name = lines[index % len(lines)], f"volume-{index // 500:03}/page-{index % 500:04}.png"
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).hardlink_to(real / line["name"])
            renamed = {"output": name, "name": name, "files": [line["files"][0] | {"path": name}]}
            print(json.dumps(line | renamed), file=record)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch, sources = Path(name), [page.path for page in whole_pages()]
        report = Path(sys.argv[1]) if sys.argv[1:] else scratch / "review.html"
        timed("gpubin", "run", link_pages(scratch / "scans", sources, len(sources)), "-o", scratch / "real")
        multiply(scratch / "real", scratch / "out")
        taken, megabytes = timed("gpubin", "review", scratch / "out", "-o", report)
        size, opening = report.stat().st_size / 1e6, seconds_to_open(report)
    print(machine())
    print_table(
        ["pages", "seconds", "peak MB", "report's MB", "seconds to open it"],
        [[f"{PAGES:,}", f"{taken:.0f}", f"{megabytes:.0f}", f"{size:.0f}", f"{opening:.1f}"]],
    )
    cv2.setNumThreads(1)
    print_table(["method", "its rating's share"], ([name, f"{rating_share(name):.1%}"] for name in RATED))
