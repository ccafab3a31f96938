"""Random sequences of what users do, against a model of the one rule: without --overwrite, a page or a pick leaves an
output only for a new result of that same page. And a correction follows its scan's content, and reaches no other."""

import functools
import io
import itertools
import json
import os
import random
import shutil
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pytest
import typer
from PIL import Image

import gpubin
from gpubin import GpubinError, cli
from gpubin.batch.record import Record
from gpubin.reviewing.picks import scan_of
from tests.support import InlinePool, Killed, pages_in

COVER, BITS = 1, 12


class Page(NamedTuple):
    name: int
    version: int
    inverted: bool = False
    painted: bool = False


def drawn(page):
    """Its first pixel is black, the next spell its name and version, and of the last four, one is there to paint."""
    bits = [1, *(number >> bit & 1 for number in page[:2] for bit in range(BITS)), 0, 0, 0, 1]
    return Image.fromarray(np.tile(np.uint8(255) * (np.array(bits) == 0), (2, 1)))


def read(ink):
    inverted = not ink[0, 0]
    bits = (ink[0, 1:-4] ^ inverted).reshape(2, BITS)
    return Page(*(bits @ (1 << np.arange(BITS))).tolist(), inverted, not ink[0, -2:].any())


@functools.cache
def command():
    return typer.main.get_command(cli.app)


class Archive:
    def __init__(self, home, rng):
        self.home, self.rng, self.numbers, self.log = home, rng, itertools.count(2), []
        self.folder, self.out = home / "scans", home / rng.choice(["out/book.pdf", "out/book.tif", "out"])
        self.scans, self.damaged = {}, set()
        # Scans that have a new name, which no run has seen. If they changed too, nothing could tell which they are.
        self.renamed = set()
        # What was done to a page, by its file's digest and its number in that.
        self.corrections = defaultdict(set)
        self.folder.mkdir()
        self.save("p0000.png", [Page(COVER, 0)])
        for _ in range(rng.randint(2, 4)):
            self.add()

    def save(self, name, pages, folder=None):
        first, *others = map(drawn, pages)
        first.save(
            path := (folder or self.folder) / name, **({"save_all": True, "append_images": others} if others else {})
        )
        # A clock may be too coarse to tell our files apart.
        os.utime(path, (0, 10**9 + next(self.numbers)))
        if not folder:
            self.scans[name] = pages
            self.damaged.discard(name)

    def new_name(self, suffix):
        return f"p{self.rng.randrange(10)}{next(self.numbers):03}{suffix}"

    def held(self):
        """By file, its pages; but for the notices that keep the place of failed ones."""
        files = [self.out] * self.out.is_file() or sorted(self.out.glob("*.png"))
        return {file.name: [read(ink) if len(ink) == 2 else None for ink in pages_in(file)] for file in files}

    def pages(self):
        return [page for pages in self.held().values() for page in pages if page]

    def call(self, *arguments):
        self.log.append(" ".join(map(str, arguments)).replace(f"{self.home}/", ""))
        try:
            return command().main(list(map(str, arguments)), standalone_mode=False) or 0
        except GpubinError:
            return 2
        except Killed:
            return -9

    def run(self, *more, inputs=None):
        before = self.pages()
        status = self.call("run", inputs or self.folder, "-o", self.out, "--method", "otsu", *more)
        assert not Counter(page.name for page in before) - Counter(page.name for page in self.pages()), (
            "a page was lost"
        )
        if status == 0 and not inputs and "--pages" not in more:
            self.check_corrections(self.out)
        return status

    def check_corrections(self, out):
        """Of the pages whose scans are as they were recorded."""
        for listed in (
            each for each in gpubin.review(self.home / "out").pages if out in (each.output, each.output.parent)
        ):
            if (
                listed.input.exists()
                and listed.output.suffix == (out.suffix or ".png")
                and listed.input.parent == self.folder
            ):
                page, done = read(pages_in(listed.output)[listed.page - 1]), self.corrections[self.key_of(listed)]
                assert page.painted == ("paint" in done), "paint was lost, or has reached another page"
                assert page.inverted or "invert" not in done, "a pick was lost"

    def key_of(self, listed):
        entry = Record(self.home / "out").current(listed.output.name)
        return list(entry.places())[listed.page - 1].scan.source.sha256, listed.input_page

    # What users do.

    def run_all(self):
        if self.run(*self.rng.choice([(), (), ("--channel", "red"), ("--dpi", 300), ("--keep-border",)])) == 0:
            wanted = [page[:2] for _, pages in sorted(self.scans.items()) for page in pages]
            found = iter(page[:2] for page in self.pages())
            in_order = all(page in found for page in wanted)
            assert in_order if self.out.is_file() else set(wanted) <= {page[:2] for page in self.pages()}
            self.renamed.clear()

    def run_pages(self):
        first = self.rng.randint(1, 4)
        self.run("--pages", f"{first}-{first + self.rng.randint(0, 2)}")

    def run_one_scan(self):
        self.run(*["--invert"] * self.rng.randint(0, 1), inputs=self.folder / self.any_scan())

    def run_another_volume(self):
        (other := self.home / f"volume-{next(self.numbers)}").mkdir()
        self.save("p0000.png", [Page(COVER, 0)], other)
        self.save(self.any_scan(), [Page(next(self.numbers), 0)], other)
        self.run(inputs=other)

    def kill(self):
        InlinePool.pages_until_killed = self.rng.randint(0, 6)
        self.run("--channel", self.rng.choice(["green", "blue"]))
        InlinePool.pages_until_killed = None

    def run_in_another_format(self):
        other = self.home / "out" / self.rng.choice(["other.pdf", "other.tif"])
        if self.call("run", self.folder, "-o", other, "--method", "otsu", "--overwrite") == 0:
            self.check_corrections(other)

    def pick(self, kind="invert", change=None):
        places = [(file, number) for file, pages in self.held().items() for number, page in enumerate(pages, 1) if page]
        if not places:
            return
        (file, number), before = self.rng.choice(places), self.pages()
        place = list(Record(self.home / "out").current(file).places())[number - 1]
        pick = {"output": file, "page": number, "scan": scan_of(place), **(change or {"invert": True})}
        (self.home / "picks.json").write_text(json.dumps({"version": 3, "picks": [pick]}))
        status = self.call("review", self.home / "out", "--apply", self.home / "picks.json")
        assert [each.name for each in self.pages()] == [each.name for each in before]
        if kind == "paint" or not place.scan.settings.options.invert:
            self.corrections[place.scan.source.sha256, place.scan.number].add(kind)
        page = self.held()[file][number - 1]
        assert status == 1 or (page.painted if change else page.inverted)

    def paint(self):
        self.pick(
            "paint",
            {"marks": [{"kind": "paper", "points": [[2 * BITS + 3, -2], [99, -2], [99, 9], [2 * BITS + 3, 9]]}]},
        )

    def any_scan(self):
        return self.rng.choice(sorted(self.scans))

    def add(self):
        count = self.rng.choice([1, 1, 1, 3])
        pages = [Page(next(self.numbers), 0) for _ in range(count)]
        self.save(
            self.new_name(".tif" if count > 1 else ".png"), pages if self.rng.random() < 0.8 else [Page(COVER, 0)]
        )

    def change(self):
        if (name := self.any_scan()) not in self.renamed:
            self.save(name, [page._replace(version=next(self.numbers)) for page in self.scans[name]])

    def shorten(self):
        if (name := self.any_scan()) not in self.renamed and len(self.scans[name]) > 1:
            self.save(name, self.scans[name][1:])

    def damage(self):
        if (name := self.any_scan()) not in self.renamed:
            (self.folder / name).write_bytes(self.rng.choice([b"", b"not a scan"]))
            self.damaged.add(name)

    def repair(self):
        for name in sorted(self.damaged):
            self.save(name, self.scans[name])

    def remove(self):
        if len(self.scans) > 2:
            (self.folder / (name := self.any_scan())).unlink()
            del self.scans[name]
            self.damaged.discard(name)

    def rename(self):
        if (old := self.any_scan()) not in self.damaged:
            (self.folder / old).rename(self.folder / (new := self.new_name(old[-4:])))
            self.scans[new] = self.scans.pop(old)
            self.renamed.add(new)

    def renumber(self):
        """Each takes the name of the next, and the last a new one."""
        names = sorted(name for name in self.scans if name.endswith(".png"))
        if names and self.is_as_recorded(names):
            for old, new in reversed(list(itertools.pairwise([*names, f"p9{next(self.numbers):03}.png"]))):
                (self.folder / old).rename(self.folder / new)
                self.scans[new] = self.scans.pop(old)
                self.renamed.add(new)

    def is_as_recorded(self, names):
        held = {page[:2] for page in self.pages()}
        return not self.damaged and all(page[:2] in held for name in names for page in self.scans[name])

    def move(self):
        new = self.home / f"scans-{next(self.numbers)}"
        if self.rng.random() < 0.5:
            self.folder.rename(new)
        else:
            shutil.copytree(self.folder, new, copy_function=self.rng.choice([shutil.copy2, shutil.copyfile]))
            shutil.rmtree(self.folder)
        self.folder = new


STEPS = {
    "run_all": 6,
    "run_pages": 3,
    "run_one_scan": 2,
    "run_another_volume": 1,
    "kill": 2,
    "pick": 2,
    "paint": 3,
    "run_in_another_format": 2,
    "add": 2,
    "change": 3,
    "shorten": 1,
    "damage": 1,
    "repair": 1,
    "remove": 1,
    "rename": 2,
    "renumber": 1,
    "move": 2,
}


@pytest.mark.parametrize("first", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(12, 240, 12))])
def test_random_sequences(tmp_path, monkeypatch, in_process, first):
    monkeypatch.setattr(os, "fsync", lambda file: None)
    monkeypatch.setattr("sys.stderr", io.StringIO())
    faults = {}
    for seed in range(first, first + 12):
        (home := tmp_path / str(seed)).mkdir()
        archive = Archive(home, rng := random.Random(seed))
        try:
            for step in ["run_all", *rng.choices(list(STEPS), list(STEPS.values()), k=11), "run_all"]:
                archive.log.append(step)
                getattr(archive, step)()
        except AssertionError as error:
            faults[seed] = str(error).splitlines()[0], archive.log
    assert not faults, "\n".join(f"{seed}: {fault}: {'; '.join(log)}" for seed, (fault, log) in faults.items())
