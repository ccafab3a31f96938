"""The `numpy` definitions against code that we did not write."""

import cv2
import numpy as np
from skimage import filters

from gpubin.backends import numpy as reference
from gpubin.steps import canny, levels
from tests.support import degraded

GREY = degraded()[0][..., 1].copy()


def test_otsu():
    assert levels.otsu(reference.histogram(GREY, 256)) == filters.threshold_otsu(GREY)


def test_sauvola_away_from_the_edge():
    theirs = filters.threshold_sauvola(GREY, 31, 0.2, r=128) >= GREY
    assert (reference.sauvola(GREY, 15, 0.2) != theirs)[15:-15, 15:-15].mean() < 1e-5


def test_upsampling():
    assert np.array_equal(reference.upsample(GREY), cv2.resize(GREY.astype(np.float32) * 16, None, fx=2, fy=2))


def test_canny():
    ours = canny.edges(reference, reference.ridges(GREY.astype(np.uint16) * 16, 0), 16 * 60, 16 * 150)
    theirs = cv2.Canny(GREY, 60, 150, L2gradient=True) > 0
    assert (ours != theirs).sum() < 0.01 * theirs.sum()


def test_refining_is_linear_interpolation_and_then_a_gaussian():
    doubled = cv2.resize(GREY.astype(np.float32), None, fx=2, fy=2)
    theirs = cv2.GaussianBlur(doubled, (9, 9), 1.3, borderType=cv2.BORDER_REPLICATE)
    assert abs(reference.refine(GREY, canny.refining_taps(1.3)) / 16 - theirs).max() < 0.6
