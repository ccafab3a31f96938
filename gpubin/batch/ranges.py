"""The pages that `--pages` names."""

import re
import sys
from dataclasses import dataclass

from gpubin.errors import InputError


@dataclass(frozen=True)
class Ranges:
    spans: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> "Ranges":
        spans = []
        for part in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:([-\u2013])\s*([0-9]{0,9})\s*)?", part)
            first, last = (
                (int(match[1]), int(match[3] or sys.maxsize) if match[2] else int(match[1])) if match else (0, 0)
            )
            if not 1 <= first <= last:
                raise InputError(f"--pages takes pages from 1 and ranges, such as 1-20,35,40-, not '{part.strip()}'")
            spans.append((first, last))
        return cls(tuple(spans))

    def __contains__(self, number: int) -> bool:
        return any(first <= number <= last for first, last in self.spans)

    def goes_past(self, count: int) -> bool:
        return any(first > count or count < last < sys.maxsize for first, last in self.spans)
