"""Matching results to their ground truth by name."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

_MARK = r"gt|estgt|truth|ground[-_ ]?truth|bin|binary|binari[sz]ed|bw|out|output|pred|result"
_SUFFIX = re.compile(rf"[-_. ]({_MARK})$", re.IGNORECASE)


@dataclass
class Pairing:
    pairs: list[tuple[str, Path, Path]] = field(default_factory=list)
    unpaired: list[Path] = field(default_factory=list)
    tied: set[Path] = field(default_factory=set)

    def why_unpaired(self, path: Path) -> str:
        return f"could not pair {path}" + (": several files have its name" if path in self.tied else "")


def bare_name(name: str) -> str:
    """`H01_gt` and `H01` are one page."""
    return _SUFFIX.sub("", name)


def pair(preds: Mapping[Path, Path], truths: Mapping[Path, Path]) -> Pairing:
    """Pair files by their relative paths. Equal names pair first, then names that are equal but for case and a suffix.

    Ties stay unpaired.
    """
    pairing = Pairing()
    left, right = ({path: name.with_suffix("").as_posix() for path, name in side.items()} for side in (preds, truths))
    for key in (str, lambda name: bare_name(name).casefold()):
        groups: dict[str, tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
        for side, names in enumerate((left, right)):
            for path, name in names.items():
                groups[key(name)][side].append(path)
        for ours, theirs in groups.values():
            if len(ours) == len(theirs) == 1:
                pairing.pairs.append((left.pop(ours[0]), ours[0], theirs[0]))
                del right[theirs[0]]
            elif ours and theirs:
                pairing.tied.update(ours, theirs)
    pairing.pairs.sort()
    pairing.unpaired = [*left, *right]
    return pairing
