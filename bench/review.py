"""`gpubin review` on a record of 100,000 pages: a real run of the whole pages, with its results linked many times."""

import json
import sys
import tempfile
from pathlib import Path

from bench.batch import link_pages, timed
from bench.common import machine, print_table
from bench.pages import whole_pages
from gpubin.batch.record import NAME

PAGES = 100_000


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
        seconds, megabytes = timed("gpubin", "review", scratch / "out", "-o", report)
        print(machine())
        print_table(
            ["pages", "seconds", "peak MB", "report's MB"],
            [[f"{PAGES:,}", f"{seconds:.0f}", f"{megabytes:.0f}", f"{report.stat().st_size / 1e6:.0f}"]],
        )
