"""The corrections file, which knows a scan by its content and its page. docs/formats.md gives the format."""

import json
from collections.abc import Iterable
from pathlib import Path, PurePath

import msgspec
from msgspec.structs import replace

from gpubin import methods
from gpubin.corrections.correction import Correction, overlaid
from gpubin.errors import InputError
from gpubin.io import files

NAME = "gpubin-corrections.json"
VERSION = 1
# A scan's SHA-256, and the page's number in it.
Key = tuple[str, int]


class Corrected(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One page of a scan. Its `name` is for people, and for telling that the scan has changed.

    `right` names the results that a person has accepted, and `picks` the picks that led here, so that they come here
    again when page numbers have changed. `taken` is the digest of what was last taken over from another folder.
    """

    sha256: str
    page: int
    name: str = ""
    correction: Correction = Correction()
    right: tuple[str, ...] = ()
    picks: tuple[str, ...] = ()
    taken: str = ""

    def with_verdict(self, result: str, right: bool) -> "Corrected":
        others = tuple(each for each in self.right if each != result)
        return replace(self, right=(*others, result) if right else others)


class _File(msgspec.Struct, forbid_unknown_fields=True):
    version: int
    scans: list[Corrected]


def name_of(path: str) -> str:
    """Name a scan with its folder, but without the path that leads there."""
    return "/".join(PurePath(path).parts[-2:])


class Corrections:
    """Whoever changes them holds the folder's lock from reading to saving."""

    def __init__(self, scans: Iterable[Corrected] = ()) -> None:
        self.scans = {(each.sha256, each.page): each for each in scans}

    @classmethod
    def read(cls, path: Path) -> "Corrections":
        scans = files.read_json(path, _File, VERSION, "a file of corrections").scans
        # A run passes over a method that its command lacks, so a misspelt one would go unnoticed.
        known = {*methods.for_command("run"), *methods.for_command("enhance")}
        for scan in scans:
            for changes in (scan.correction, *scan.correction.sides.values()):
                if unknown := {*changes.set, *([changes.method] if changes.method else [])} - known:
                    raise InputError(f"{path}: the correction of {scan.name} has an unknown method '{min(unknown)}'")
        return cls(scans)

    @classmethod
    def of_folder(cls, folder: Path) -> "Corrections":
        return cls.read(folder / NAME) if (folder / NAME).exists() else cls()

    def save(self, folder: Path) -> None:
        lines = ",\n".join(json.dumps(msgspec.to_builtins(each)) for each in self.scans.values())
        files.save(folder / NAME, f'{{"version": {VERSION}, "scans": [\n{lines}\n]}}\n'.encode())

    def of(self, sha256: str | None, page: int) -> Corrected:
        return self.scans.get((sha256 or "", page)) or Corrected(sha256 or "", page)

    def put(self, corrected: Corrected) -> None:
        self.scans[corrected.sha256, corrected.page] = corrected

    def take_over(self, others: "Corrections") -> None:
        """What was corrected here since the last time stays, over theirs."""
        for key, theirs in others.scans.items():
            own, digest = self.of(*key), theirs.correction.digest
            correction = theirs.correction
            if own.correction.digest != own.taken:
                correction = own.correction if digest == own.taken else overlaid(correction, own.correction)
            right = tuple(dict.fromkeys(own.right + theirs.right))
            self.put(replace(own, name=own.name or theirs.name, correction=correction, right=right, taken=digest))
