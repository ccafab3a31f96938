import numpy as np
import pytest

import gpubin
from bench.doubt import processed
from gpubin.backends import cpu
from gpubin.backends.interface import EDGE_SCALE, FIT_REACH
from gpubin.methods import levelset
from gpubin.methods.levelset import evolution, strokes
from gpubin.steps.page import Page
from tests.support import degraded, real_pages, text_page
from training.splits import f_measure


@pytest.mark.slow
def test_dibco_2009_and_what_the_evolution_adds(data):
    scores = []
    for page, truth in real_pages(data, "dibco2009"):
        stages = processed(page, "levelset", stages=True).result.stages
        scores.append([f_measure(stages[stage], truth) for stage in ("sauvola", "stroke-map", "eroded", "result")])
    sauvola, stroke_map, eroded, result = np.mean(scores, axis=0)
    assert result >= 89.34
    assert max(sauvola, stroke_map) < eroded < result


def test_least_squares_against_lstsq_on_a_page_10000_wide(backend):
    rng, shape, cell, mu = np.random.default_rng(0), (45, 10_000), 4, 3.0
    grey, magnitude = rng.integers(0, 256, shape, np.uint8), rng.integers(0, 900, shape, np.uint16)
    phi = rng.normal(0, 1.5, shape).astype(np.float32)
    planes = backend.download(backend.fit_planes(*map(backend.upload, (grey, magnitude, phi)), cell, mu))
    uy, ux = (slope[1:-1, 1:-1] for slope in np.gradient(np.pad(grey.astype(float), 1, mode="edge")))
    ink, g = (
        (1 + phi.clip(-1, 1) + np.sin(np.pi * phi.clip(-1, 1)) / np.pi).clip(0, 2) / 2,
        mu / (1 + magnitude / EDGE_SCALE),
    )
    for row, column in [(0, 0), (11, 2499), (10, 2495), *rng.integers(0, planes.shape[:2], (8, 2))]:
        window = tuple(slice(max(at - FIT_REACH, 0) * cell, (at + FIT_REACH + 1) * cell) for at in (row, column))
        y, x = (
            index[window].ravel() - at * cell - (cell - 1) / 2
            for index, at in zip(np.indices(shape), (row, column), strict=True)
        )
        one, zero = np.ones_like(x), np.zeros_like(x)
        design = np.r_[np.c_[one, x, y], np.c_[zero, one, zero], np.c_[zero, zero, one]]
        target = np.concatenate([values[window].ravel() for values in (grey, ux, uy)])
        for side, share in enumerate((ink, 1 - ink)):
            root = np.sqrt(np.concatenate([weight[window].ravel() for weight in (share, share * g, share * g)]))
            expected = np.linalg.lstsq(design * root[:, None], target * root)[0]
            assert planes[row, column, side, :3] == pytest.approx(expected, rel=1e-3, abs=5e-3)


def test_degenerate_windows(backend):
    grey = np.fromfunction(lambda y, x: 40 + 3 * x + 5 * y, (21, 21)).astype(np.uint8)

    def ink_plane(where):
        phi = np.full(grey.shape, -3, np.float32)
        phi[where] = 3
        planes = backend.fit_planes(*map(backend.upload, (grey, 0 * grey.astype(np.uint16), phi)), 3, 0)
        return backend.download(planes)[3, 3, 0]

    assert ink_plane(np.s_[:0]).tolist() == [0, 0, 0, 0]
    assert ink_plane(np.s_[2, 18]) == pytest.approx([grey[2, 18], 0, 0, 1], abs=1e-2)
    assert ink_plane(np.s_[4]) == pytest.approx([grey[4, 10], 3, 0, 21], abs=1e-2)


def test_a_circle_shrinks_at_the_analytic_rate(backend):
    radius, nu, rounds, steps = 30, 0.5, 100, 12
    phi = backend.upload((radius - np.hypot(*np.indices((80, 80)) - 39.7)).astype(np.float32))
    for _ in range(rounds):
        band = evolution.band_around(backend, phi > 0)
        phi = backend.evolve(backend.redistance(phi, band), band, backend.xp.zeros(len(band), np.float32), nu, steps)
    # dR/dt = -delta(0) nu / R with delta(0) = 1 / pi, so the area falls by 2 nu in unit time.
    lost = np.pi * radius**2 - (backend.download(phi) > 0).sum()
    assert lost == pytest.approx(2 * nu * rounds * steps, rel=0.05)


def test_the_narrow_band_gives_the_full_grids_result(monkeypatch):
    page = degraded()[0][100:400, 400:]
    narrow = gpubin.binarize(page, "levelset")
    monkeypatch.setattr(evolution, "band_around", lambda backend, ink: np.arange(ink.size))
    assert (gpubin.binarize(page, "levelset") != narrow).mean() < 0.002


@pytest.mark.parametrize("width", [3, 7, 13])
def test_stroke_width_of_strips(width):
    assert strokes.stroke_width(cpu, np.tile(np.arange(400) % 40 < width, (300, 1))) == pytest.approx(width, abs=2)


@pytest.mark.parametrize("share", [0.5, 0.7])
def test_salt_and_pepper_in_the_stroke_map_changes_little(share):
    page, start = text_page(noise=2, size=40)
    rng = np.random.default_rng(0)
    noisy = np.where(rng.random(page.shape) < share, rng.random(page.shape) < 0.5, start)
    clean, recovered = (
        levelset.refine(cpu, Page(page), ink, 5, levelset.LevelSetParams()).image for ink in (start, noisy)
    )
    assert f_measure(recovered, clean) > 98


@pytest.mark.parametrize("michelson", [0.5, 0.25, 0.1, 0.01])
def test_the_result_does_not_depend_on_contrast(michelson):
    page = text_page(paper=255, ink=0, size=40)[0]
    faded = np.rint(michelson * page + 255 * (1 - michelson) / 2).astype(np.uint8)
    assert f_measure(gpubin.binarize(faded, "levelset"), gpubin.binarize(page, "levelset")) > (
        90 if michelson == 0.01 else 98
    )
