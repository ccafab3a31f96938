"""The readable definition of each operation, in NumPy and SciPy."""

import numpy as xp

from gpubin.backends.host import download, upload
from gpubin.backends.numpy.clustering import (
    refine_mixtures,
    split_windows,
    vote_by_mixture,
    vote_by_threshold,
)
from gpubin.backends.numpy.counting import histogram
from gpubin.backends.numpy.edges import gradient, smooth, upsample
from gpubin.backends.numpy.postfilter import drop_suspects, halve
from gpubin.backends.numpy.rank import dilate
from gpubin.backends.numpy.regions import absorb, grow
from gpubin.backends.numpy.windows import sauvola

NAME = "numpy"
