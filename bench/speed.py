"""Warm time as a ratio to a peer in the same run, and peak memory. With `--backend cuda` it times the GPU."""

import argparse
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

import cv2
import numpy as np
from skimage import restoration, segmentation

from bench.common import binarizer, machine, pages, print_table, seconds
from bench.pages import whole_pages
from gpubin import backends
from gpubin.backends import threads
from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT, Backend
from gpubin.methods import howe
from gpubin.steps import tv
from gpubin.steps.page import Page

METHODS = (
    *("auto", "fair", "fair:clustering=em", "sfair", "howe", "howe:tuning=none", "levelset", "tv-nlm"),
    *("recursive-otsu", "recursive-otsu:variant=1", "otsu", "sauvola", "doxapy:isauvola"),
)
TV_STEPS = 96
Work = Callable[[Any], object]


def warm_seconds(work: Work, items: list[Any]) -> float:
    """Quick work is timed three times, and its best counts."""
    work(items[0])
    first = seconds(work, items)
    return first if first > 3 else min(first, seconds(work, items, repeats=2))


def on_one_core(work: Work) -> Work:
    def limited(item: Any) -> None:
        cv2.setNumThreads(1)
        with threads.limited_to(1):
            work(item)
        cv2.setNumThreads(threads.cores())

    return limited


def in_turns(works: list[Work], items: list[Any], rounds: int) -> np.ndarray:
    """Seconds per work and round. They take turns on each item, so that a machine's changing load falls on all."""
    times = [np.sum([[seconds(work, [item]) for work in works] for item in items], axis=0) for _ in range(rounds)]
    return np.transpose(times)


def method_rows(specs: list[str], args: argparse.Namespace) -> Iterator[list[str]]:
    greys = [grey for grey, _ in pages("dibco2009")] if args.crops else [page.pixels("L") for page in whole_pages()]
    size = sum(grey.size for grey in greys) / 1e6
    for spec in specs:
        run = binarizer(spec, args.backend)
        run(np.pad(greys[0], 40))  # With a border, so that every kernel is loaded.
        peer, ours, alone = in_turns([binarizer("doxapy:sauvola"), run, on_one_core(run)], greys, args.rounds)
        low, middle, high = np.quantile(ours / peer, [0, 0.5, 1])
        ratios = f"{middle:.1f} ({low:.1f} to {high:.1f})", f"{np.median(alone / peer):.1f}"
        yield [spec, f"{1000 * np.median(ours) / size:.0f}", *ratios, peak_memory(spec, args)]


def peak_memory(spec: str, args: argparse.Namespace) -> str:
    if not args.megapixels:
        return ""
    command = [sys.executable, "-m", "bench.memory", spec, args.backend, str(args.megapixels)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def static_graph(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cpu = backends.select("cpu")
    gain, links, _ = howe.energy_terms(cpu, Page(grey), howe.HoweParams(), (0.4,))
    return gain, links[0.4]


def pymaxflow(terms: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    import maxflow

    gain, links = terms
    graph = maxflow.Graph[int](gain.size, 2 * gain.size)
    nodes = graph.add_grid_nodes(gain.shape)
    for bit, neighbour in ((LINK_RIGHT, 5), (LINK_DOWN, 7)):
        graph.add_grid_edges(nodes, 160 * (links & bit > 0), np.eye(9)[neighbour].reshape(3, 3), symmetric=True)
    graph.add_grid_tedges(nodes, gain.clip(0), (-gain).clip(0))
    graph.maxflow()
    return graph.get_grid_segments(nodes)


def comparisons(backend: Backend, greys: list[np.ndarray]) -> Iterator[tuple[str, float, str, float]]:
    def operation(work: Work) -> float:
        """Transfers are included, which also waits for a GPU to finish."""
        return warm_seconds(lambda grey: backend.download(work(backend.upload(grey))), greys)

    def total_variation(grey: Any) -> Any:
        dual = backend.xp.zeros((4, *grey.shape), np.float32)
        for done in range(0, TV_STEPS, 24):
            dual = backend.tv_steps(grey, dual, 20, tv.momenta(done, 24))
            u, _ = backend.tv_result(grey, dual, 20)
        return u

    def chambolle(library: Any, grey: Any) -> Any:
        return library.denoise_tv_chambolle(grey.astype(np.float32), 20, eps=0, max_num_iter=TV_STEPS)

    def method(spec: str) -> float:
        return warm_seconds(binarizer(spec, backend.NAME), greys)

    name, ours = f"TV, {TV_STEPS} steps", operation(total_variation)
    yield name, ours, "scikit-image denoise_tv_chambolle", seconds(lambda grey: chambolle(restoration, grey), greys)
    if backend.NAME == "cuda":
        import cucim.skimage.restoration
        import cucim.skimage.segmentation

        yield (
            name,
            ours,
            "cuCIM denoise_tv_chambolle",
            operation(lambda grey: chambolle(cucim.skimage.restoration, grey)),
        )
        peer = operation(lambda grey: cucim.skimage.segmentation.chan_vese(grey, tol=0, max_num_iter=100))
        yield "levelset", method("levelset"), "cuCIM chan_vese, 100 steps", peer
    peer = warm_seconds(lambda grey: cv2.fastNlMeansDenoising(grey, None, 10, 7, 9), greys)
    yield (
        "NL-means, K=4, P=3",
        operation(lambda grey: backend.nl_means(grey, 4, 3)),
        "OpenCV fastNlMeansDenoising",
        peer,
    )
    peer = warm_seconds(lambda grey: cv2.bilateralFilter(grey, 41, 2, 10), greys)
    yield "bilateral, d=41", operation(lambda grey: backend.bilateral(grey, 20, 10, 2)), "OpenCV bilateralFilter", peer
    peer = seconds(lambda grey: segmentation.chan_vese(grey, tol=0, max_num_iter=100), greys)
    yield "levelset", method("levelset"), "scikit-image chan_vese, 100 steps", peer
    peer = seconds(pymaxflow, [static_graph(grey) for grey in greys])
    for spec in ("howe:tuning=none", "howe"):
        yield spec, method(spec), "PyMaxflow, one static cut", peer


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", help="such as fair or howe:tuning=full")
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--megapixels", type=float, default=50, help="of the page for peak memory; 0 skips that")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--crops", action="store_true", help="on DIBCO 2009, and not on the whole pages")
    parser.add_argument("--peers", action="store_true", help="the filters and solvers beside their peers instead")
    args = parser.parse_args()
    print(f"{args.backend} on {machine()}")
    if not args.peers:
        header = ["method", "ms a megapixel", "time over Sauvola's", "on one core", "peak bytes a pixel"]
        print_table(header, method_rows(args.methods or METHODS, args))
    else:
        greys = [grey for grey, _ in pages("dibco2009")[::3]]
        scale = 1e9 / sum(grey.size for grey in greys)
        measured = comparisons(backends.select(args.backend), greys)
        print_table(
            ["ours", "ms a megapixel", "peer", "ms a megapixel", "peer's time over ours"],
            (
                [name, f"{scale * ours:.0f}", peer, f"{scale * theirs:.0f}", f"{theirs / ours:.2f}"]
                for name, ours, peer, theirs in measured
            ),
        )
