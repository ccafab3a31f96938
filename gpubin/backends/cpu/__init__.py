"""The tuned path on a machine without a GPU: Numba, and OpenCV where it is already fastest."""

import numpy as xp

from gpubin.backends.cpu.clustering import split_windows, vote_by_threshold
from gpubin.backends.cpu.counting import histogram
from gpubin.backends.cpu.edges import gradient, smooth, upsample
from gpubin.backends.cpu.mixtures import refine_mixtures, vote_by_mixture
from gpubin.backends.cpu.postfilter import drop_suspects, halve
from gpubin.backends.cpu.rank import dilate
from gpubin.backends.cpu.regions import absorb, grow
from gpubin.backends.cpu.windows import sauvola
from gpubin.backends.host import download, upload

NAME = "cpu"
