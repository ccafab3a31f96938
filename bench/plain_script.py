"""What a user would write without gpubin: Pillow and doxapy's Sauvola, a process to a core. SCANS OUT"""

import multiprocessing
import sys
from pathlib import Path

import doxapy
import numpy as np
from PIL import Image


def binarize(source: Path, folder: Path) -> None:
    grey = np.array(Image.open(source).convert("L"))
    sauvola, result = doxapy.Binarization(doxapy.Binarization.Algorithms.SAUVOLA), np.empty_like(grey)
    sauvola.initialize(grey)
    sauvola.to_binary(result, {})
    Image.fromarray(result > 0).save(folder / f"{source.stem}.png")


if __name__ == "__main__":
    scans, out = map(Path, sys.argv[1:])
    out.mkdir()
    with multiprocessing.Pool() as pool:
        pool.starmap(binarize, [(source, out) for source in sorted(scans.iterdir())], chunksize=1)
