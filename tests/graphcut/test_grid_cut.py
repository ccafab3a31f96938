import threading

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.csgraph import maximum_flow

from gpubin import graphcut
from gpubin.backends import numpy as reference
from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT
from gpubin.graphcut import GridCut

COSTS = (1, 7, 20, 55, 160, 900, 5120, 16000)


def problem(seed):
    """Random gains, or those of a blurred image, whose cuts have long paths and large trees."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice([1, 2, 5, 17, 48], 2))
    image = 128 + rng.choice([200, 900]) * ndimage.gaussian_filter(rng.normal(size=shape), 2) + rng.normal(0, 4, shape)
    image = image.clip(0, 255).astype(np.uint8)
    if seed % 2:
        return (
            rng.integers(-300, 300, shape, np.int16),
            rng.choice(4, shape, p=[0.05, 0.1, 0.1, 0.75]).astype(np.uint8),
            image,
        )
    edges = reference.ridges(image.astype(np.uint16) * 16, 1500) > 0
    return reference.ink_gain(image, rng.random(shape) < 0.003), reference.links(image, edges), image


def linked_pairs(links):
    nodes = np.arange(links.size).reshape(links.shape)
    across, down = nodes[:, :-1][links[:, :-1] & LINK_RIGHT > 0], nodes[:-1][links[:-1] & LINK_DOWN > 0]
    return np.r_[across, down], np.r_[across + 1, down + links.shape[1]]


def energy(labels, gain, links, cost):
    first, second = linked_pairs(links)
    return cost * int((labels.flat[first] != labels.flat[second]).sum()) - int(gain[labels].sum(dtype=np.int64))


def least_energy(gain, links, cost):
    (first, second), size, gain = linked_pairs(links), gain.size, gain.ravel().astype(np.int32)
    nodes = np.arange(size)
    tails, heads = np.r_[first, second, [size] * size, nodes], np.r_[second, first, nodes, [size + 1] * size]
    capacities = np.r_[[cost] * (2 * len(first)), gain.clip(0), (-gain).clip(0)].astype(np.int32)
    graph = sparse.csr_array((capacities, (tails, heads)), shape=(size + 2, size + 2))
    return maximum_flow(graph, size, size + 1).flow_value - int(gain.clip(0).sum())


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_a_warm_sweep_equals_cold_solves_and_scipys_optimum(first_seed, monkeypatch):
    monkeypatch.setattr(graphcut, "_SLICE", 50)
    for seed in range(first_seed, first_seed + 50):
        gain, links, image = problem(seed)
        warm = GridCut(gain, links, image)
        for cost in COSTS:
            labels = warm.solve(cost)
            assert energy(labels, gain, links, cost) == least_energy(gain, links, cost), (seed, cost)
            assert np.array_equal(labels, GridCut(gain, links, 0 * image).solve(cost)), (seed, cost)


def test_the_cost_may_not_fall():
    cut = GridCut(*problem(0))
    cut.solve(50)
    with pytest.raises(ValueError, match="rise"):
        cut.solve(49)


def test_a_search_can_be_stopped():
    stop = threading.Event()
    stop.set()
    with pytest.raises(graphcut.StoppedError):
        GridCut(*problem(1), stop).solve(20)
