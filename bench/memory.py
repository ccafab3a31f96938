"""Peak bytes a pixel of one method on one large page, in a process of its own: METHOD BACKEND MEGAPIXELS."""

import re
import sys
from pathlib import Path

import numpy as np

from bench.common import binarizer, pages


def resident(kind: str, process: int | str = "self") -> int:
    """Bytes: VmRSS is now, and VmHWM the peak."""
    return 1024 * int(re.findall(rf"{kind}:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0])


if __name__ == "__main__":
    run, side = binarizer(sys.argv[1], sys.argv[2]), round(1000 * float(sys.argv[3]) ** 0.5)
    tile = pages("dibco2009")[3][0]
    run(tile)
    before = resident("VmRSS")
    page = np.pad(tile, [(0, max(side - length, 0)) for length in tile.shape], mode="symmetric")
    run(page)
    print(round((resident("VmHWM") - before) / page.size))
