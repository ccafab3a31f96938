"""Peak bytes a pixel of one method on one large page, in a process of its own: METHOD BACKEND MEGAPIXELS.

The page lies askew on a dark bed. The method `tidy` is `auto` with --tidy.
"""

import re
import sys
from pathlib import Path

import numpy as np

import gpubin
from bench.common import binarizer, pages


def resident(kind: str, process: int | str = "self") -> int:
    """Bytes: VmRSS is now, and VmHWM the peak."""
    return 1024 * int(re.findall(rf"{kind}:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0])


if __name__ == "__main__":
    from bench.framing import turned

    whole = {"auto": gpubin.process, "tidy": lambda page: gpubin.process(page, tidy=True)}
    run = whole.get(sys.argv[1]) or binarizer(sys.argv[1], sys.argv[2])
    side, tile = round(1000 * float(sys.argv[3]) ** 0.5 / 1.24), pages("dibco2009")[3][0]
    run(turned(tile, 3, 15)[0])
    before = resident("VmRSS")
    page = turned(np.pad(tile, [(0, max(side - length, 0)) for length in tile.shape], mode="symmetric"), 3, 15)[0]
    run(page)
    print(round((resident("VmHWM") - before) / page.size))
