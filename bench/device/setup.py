"""The report, and pages of any size."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from gpubin import sample


@dataclass(frozen=True)
class Setup:
    folder: Path
    rehearsal: bool

    def say(self, text: str) -> None:
        print(text, flush=True)
        with (self.folder / "device.md").open("a", encoding="utf-8") as report:
            report.write(f"{text}\n")

    def row(self, *cells: object) -> None:
        self.say(f"| {' | '.join(map(str, cells))} |")

    def table(self, title: str, *columns: str) -> None:
        self.say(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")

    def page(self, megapixels: float) -> np.ndarray:
        """RGB, on a dark bed, in a shape that fits no tile."""
        height, width = (
            (67, 93) if self.rehearsal else (int(1000 * (megapixels * f) ** 0.5) | 1 for f in (1.3, 1 / 1.3))
        )
        source, bed = _source()[130:, 500:] if self.rehearsal else _source(), width // 30
        lacking = [(0, max(side - have, 0)) for side, have in zip((height, width, 3), source.shape, strict=True)]
        page = np.pad(source, lacking, mode="symmetric")[:height, :width].copy()
        page[:, :bed] = page[:bed] = 12
        return page


@functools.cache
def _source() -> np.ndarray:
    real = Path(os.environ.get("GPUBIN_DATA", "")) / "dibco2009/images/H01.png"
    return np.asarray(Image.open(real).convert("RGB")) if real.exists() else sample.degraded_page()[0]
