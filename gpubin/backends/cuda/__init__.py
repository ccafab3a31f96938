"""The GPU path: our kernels through CuPy, and library calls where they are as good."""

import cupy as xp

from gpubin.backends.cuda.clustering import refine_mixtures, split_windows, vote_by_mixture, vote_by_threshold
from gpubin.backends.cuda.counting import histogram
from gpubin.backends.cuda.edges import gradient, smooth, upsample
from gpubin.backends.cuda.energy import ink_gain, links
from gpubin.backends.cuda.level_set import evolve, fit_planes, linear_force, redistance
from gpubin.backends.cuda.means import bilateral, nl_means
from gpubin.backends.cuda.network import convolve
from gpubin.backends.cuda.postfilter import drop_suspects, halve
from gpubin.backends.cuda.rank import dilate, median
from gpubin.backends.cuda.regions import absorb, grow, measure_regions
from gpubin.backends.cuda.resample import enlarge, gaussian, shrink
from gpubin.backends.cuda.transfer import download, upload
from gpubin.backends.cuda.tv import tv_result, tv_steps
from gpubin.backends.cuda.windows import count_around, sauvola

NAME = "cuda"
