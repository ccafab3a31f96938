"""The GPU path: our kernels through CuPy, and library calls where they are as good."""

import cupy as xp

from gpubin.backends.cuda.bilateral import bilateral
from gpubin.backends.cuda.clustering import split_windows, vote_by_threshold
from gpubin.backends.cuda.edges import gradient, refine, ridges, smooth, upsample
from gpubin.backends.cuda.energy import ink_gain, links
from gpubin.backends.cuda.evidence import darkness, features
from gpubin.backends.cuda.faint import amplify, sum_edges
from gpubin.backends.cuda.front import evolve, redistance
from gpubin.backends.cuda.histogram import histogram
from gpubin.backends.cuda.mixtures import refine_mixtures, vote_by_mixture
from gpubin.backends.cuda.network import convolve
from gpubin.backends.cuda.nl_means import nl_means
from gpubin.backends.cuda.planes import fit_planes, linear_force
from gpubin.backends.cuda.postfilter import drop_suspects, halve
from gpubin.backends.cuda.rank import dilate, erode, median
from gpubin.backends.cuda.regions import absorb, edge_sites, grow, hysteresis, measure_regions
from gpubin.backends.cuda.resample import coarsen, enlarge, gaussian, shrink
from gpubin.backends.cuda.transfer import download, upload, wait
from gpubin.backends.cuda.tv import tv_result, tv_steps
from gpubin.backends.cuda.warp import warp
from gpubin.backends.cuda.windows import count_around, sauvola

NAME = "cuda"
