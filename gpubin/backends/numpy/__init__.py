"""The readable definition of each operation, in NumPy and SciPy."""

import numpy as xp

from gpubin.backends.host import download, upload, wait
from gpubin.backends.numpy.bilateral import bilateral
from gpubin.backends.numpy.clustering import split_windows, vote_by_threshold
from gpubin.backends.numpy.edges import gradient, refine, ridges, smooth, upsample
from gpubin.backends.numpy.energy import ink_gain, links
from gpubin.backends.numpy.evidence import darkness, features
from gpubin.backends.numpy.faint import amplify, sum_edges
from gpubin.backends.numpy.front import evolve, redistance
from gpubin.backends.numpy.histogram import histogram
from gpubin.backends.numpy.mixtures import refine_mixtures, vote_by_mixture
from gpubin.backends.numpy.network import convolve
from gpubin.backends.numpy.nl_means import nl_means
from gpubin.backends.numpy.planes import fit_planes, linear_force
from gpubin.backends.numpy.postfilter import drop_suspects, halve
from gpubin.backends.numpy.rank import dilate, erode, median
from gpubin.backends.numpy.regions import absorb, edge_sites, grow, hysteresis, measure_regions
from gpubin.backends.numpy.resample import coarsen, enlarge, gaussian, shrink
from gpubin.backends.numpy.tv import tv_result, tv_steps
from gpubin.backends.numpy.warp import warp
from gpubin.backends.numpy.windows import count_around, sauvola

NAME = "numpy"
