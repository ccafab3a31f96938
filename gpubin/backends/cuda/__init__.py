"""The GPU path: our kernels through CuPy, and library calls where they are as good."""

import cupy as xp

from gpubin.backends.cuda.clustering import refine_mixtures, split_windows, vote_by_mixture, vote_by_threshold
from gpubin.backends.cuda.counting import histogram
from gpubin.backends.cuda.edges import gradient, smooth, upsample
from gpubin.backends.cuda.postfilter import drop_suspects, halve
from gpubin.backends.cuda.rank import dilate
from gpubin.backends.cuda.regions import absorb, grow
from gpubin.backends.cuda.transfer import download, upload
from gpubin.backends.cuda.windows import sauvola

NAME = "cuda"
