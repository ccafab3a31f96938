"""The tuned path on a machine without a GPU: Numba, and OpenCV where it is already fastest."""

import numpy as xp

from gpubin.backends.cpu.bilateral import bilateral
from gpubin.backends.cpu.clustering import split_windows, vote_by_threshold
from gpubin.backends.cpu.edges import gradient, refine, ridges, smooth, upsample
from gpubin.backends.cpu.energy import ink_gain, links
from gpubin.backends.cpu.evidence import darkness, features
from gpubin.backends.cpu.faint import amplify, sum_edges
from gpubin.backends.cpu.front import evolve, redistance
from gpubin.backends.cpu.histogram import histogram
from gpubin.backends.cpu.mixtures import refine_mixtures, vote_by_mixture
from gpubin.backends.cpu.network import convolve
from gpubin.backends.cpu.nl_means import nl_means
from gpubin.backends.cpu.planes import fit_planes, linear_force
from gpubin.backends.cpu.postfilter import drop_suspects, halve
from gpubin.backends.cpu.rank import dilate, erode, median
from gpubin.backends.cpu.regions import absorb, boxes, edge_sites, grow, hysteresis, measure_regions
from gpubin.backends.cpu.resample import coarsen, enlarge, gaussian, shrink
from gpubin.backends.cpu.tv import tv_result, tv_steps
from gpubin.backends.cpu.warp import warp
from gpubin.backends.cpu.windows import count_around, sauvola
from gpubin.backends.host import download, upload, wait

NAME = "cpu"

# Freeing one large block makes glibc keep smaller ones for reuse, instead of faulting in each page's arrays anew.
xp.empty(31 << 20, xp.uint8)
