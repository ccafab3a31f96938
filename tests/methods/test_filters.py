"""TV, NL-means and the bilateral filter against independent solutions, and the two papers that use them."""

import numpy as np
import pytest
from scipy import optimize, sparse

import gpubin
from gpubin.steps import tv
from tests import support
from tests.support import make_scans, real_pages, text_page
from training.splits import f_measure

PATCH = text_page(noise=12)[0][28:49, 30:55].copy()


@pytest.mark.parametrize("beta", [3, 20, 90])
def test_tv_reaches_the_optimum_of_bounded_least_squares(backend, beta):
    grey = PATCH[:12, :14].copy()
    steps = [sparse.diags([-1.0, 1.0], [0, 1], (side - 1, side)) for side in grey.shape]
    differences = sparse.vstack(
        [sparse.kron(steps[0], sparse.eye(14)), sparse.kron(sparse.eye(12), steps[1])]
    ).toarray()
    v = grey.ravel().astype(float)

    def energy(u):
        return ((u - v) ** 2).sum() / 2 + beta * np.abs(differences @ u).sum()

    field = optimize.lsq_linear(differences.T, v, (-beta, beta), tol=1e-14).x
    ours = backend.download(tv.denoise(backend, backend.upload(grey), beta)).ravel()
    assert energy(ours) == pytest.approx(energy(v - differences.T @ field), rel=1e-3)


@pytest.mark.parametrize(("search", "patch"), [(4, 3), (1, 0), (10, 7)])
def test_nl_means_against_loops(backend, search, patch):
    margin, side = search + patch, 2 * patch + 1
    padded, expected = np.pad(PATCH.astype(float), margin, mode="symmetric"), np.empty(PATCH.shape)
    patches = np.lib.stride_tricks.sliding_window_view(padded, (side, side))
    for y, x in np.ndindex(PATCH.shape):
        others = patches[y : y + 2 * search + 1, x : x + 2 * search + 1]
        weights = 1 / (1 + (((others - others[search, search]) ** 2).sum(axis=(2, 3)) / 2) ** 2)
        weights[search, search] = 0
        expected[y, x] = np.average(others[:, :, patch, patch], weights=weights)
    ours = gpubin.enhance(PATCH, "nlm", backend.NAME, search=search, patch=patch)
    assert np.abs(ours - expected).max() < 0.501


@pytest.mark.parametrize(
    ("reach", "space", "levels", "masked"), [(20, 10, 2, False), (4, 2, 30, True), (32, 16, 255, False)]
)
def test_bilateral_against_loops(backend, reach, space, levels, masked):
    mask, expected = (150 if masked else -1) < PATCH, PATCH.astype(float)
    rows, columns = np.indices(PATCH.shape)
    for y, x in np.argwhere(mask):
        near = mask & (np.maximum(abs(rows - y), abs(columns - x)) <= reach)
        exponent = ((rows - y) ** 2 + (columns - x) ** 2) / space**2 + ((PATCH - float(PATCH[y, x])) / levels) ** 2
        expected[y, x] = np.average(PATCH, weights=np.exp(-exponent / 2) * near)
    ours = backend.bilateral(backend.upload(PATCH), reach, space, levels, backend.upload(mask) if masked else None)
    assert np.abs(backend.download(ours) - expected).max() < 0.51


def test_flatten_evens_out_shade():
    page, truth = text_page(noise=2)
    shaded = (page * np.linspace(0.5, 1, page.shape[1])).astype(np.uint8)
    assert gpubin.enhance(shaded, "flatten")[~truth].std() < shaded[~truth].std() / 2


def test_enhance_writes_grey_files(tmp_path):
    from PIL import Image

    make_scans(tmp_path / "in", 1)
    support.gpubin("enhance", "--method", "tv-nlm", "in", "--set", "variant=a", cwd=tmp_path)
    result = np.asarray(Image.open(tmp_path / "gpubin-enhanced/000.png"))
    assert np.array_equal(result, gpubin.enhance(Image.open(tmp_path / "in/000.png"), "tv-nlm", variant="a"))
    assert (result.dtype, result[0, 0]) == (np.uint8, 255)
    assert len(np.unique(result)) > 50


@pytest.mark.parametrize(("variant", "target"), [(1, 86.6), (2, 88.7)])
@pytest.mark.slow
def test_recursive_otsu_on_the_thesis_pages_with_and_without_a_border(data, variant, target):
    pages = list(real_pages(data, "dibco2009"))[:5]
    for width, slack in ((0, 0), (40, 1)):
        results = (gpubin.binarize(np.pad(page, width), "recursive-otsu", variant=variant) for page, _ in pages)
        scores = [f_measure(ink, np.pad(truth, width)) for ink, (_, truth) in zip(results, pages, strict=True)]
        assert np.mean(scores) >= target - slack


@pytest.mark.slow
def test_tv_nlm_helps_tesseract_with_noise_and_bleed_through():
    from bench import ocr

    support.tool("tesseract", "--version")
    for kind in ("noise", "bleed-through"):
        page, text = ocr.rendered_page(kind, seed=1)
        raw, cleaned = (ocr.edits(name, page, text) for name in ("scan", "tv-nlm"))
        assert cleaned < raw / 2
