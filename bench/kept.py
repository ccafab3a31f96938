"""Whether results still show what their scans show, by the scoring script that lies beside the data; and whether clean
pages stay clean."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import gpubin
from bench.common import data_folder, print_table, tool


def whole(name: str, scratch: Path) -> Iterator[list[object]]:
    folder, score_all = data_folder() / name, tool("score_kept").score_all
    scans = sorted(folder.glob("*.jpg"))
    for command in ("book", "enhance", "run"):
        if command == "book":
            report = gpubin.make_book(scans, out := scratch / f"{name}-book/book.pdf", page_size="scan")
        else:
            report = gpubin.run(scans, out := scratch / f"{name}-{command}", grey=command == "enhance")
        rows, doubted = score_all(folder, out), {page.input.stem for page in report.worth_a_look}
        short = (each + " (worth a look)" * (each in doubted) for each, row in rows.items() if not row["whole"])
        yield [name, command, f"{sum(row['whole'] for row in rows.values())} of {len(rows)}", ", ".join(short)]


def volumes(scratch: Path) -> list[object]:
    report = gpubin.make_book(sorted((data_folder() / "volumes").glob("*/*.jpg")), book := scratch / "volumes/book.pdf")
    return [len(report.pages), round(book.stat().st_size / 1000), len(report.worth_a_look)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        found = (row for name in ("plates", "pale") for row in whole(name, Path(temporary)))
        print_table(["pages", "command", "whole", "short"], found)
        print_table(["pages of the volumes", "kB of their book", "worth a look"], [volumes(Path(temporary))])
