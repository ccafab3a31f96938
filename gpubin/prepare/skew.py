"""The slant of a page's lines: where the sums of ink along them change most sharply from one to the next.

After Postl, "Detection of linear oblique structures and skew scan in digitized documents" (1986).
"""

import numpy as np

from gpubin.lazy import cv2

# In degrees. The search goes a little past the most that is levelled, so that a peak there is a peak.
_LEAST, _MOST, _COARSE, _FINE = 0.1, 10.3, 0.5, 0.1
_STRIPS = 40
# The best slant's sharpness over the median one's: under the first there are no lines, from the second they are sure.
_SOME_LINES, _CLEAR_LINES = 1.8, 2.6
# Sure lines are still left as they are if slants this far off are nearly as good, as on a page written every which way.
_APART, _RIVAL = 2.0, 0.8


def of(writing: np.ndarray) -> tuple[float, bool]:
    """Degrees clockwise, or 0 to leave it; and whether that is for want of being sure. Lines may run down the page."""
    if min(writing.shape) < _STRIPS or not writing.any():
        return 0.0, False
    slants = np.arange(-11, 11.1, _COARSE)
    ways = [(_strips(plane), sign) for plane, sign in ((writing, 1), (cv2.transpose(writing), -1))]
    curves = [np.array([_sharpness(*strips, slant) for slant in slants]) for strips, _ in ways]
    chosen = int(np.argmax([curve.max() - np.median(curve) for curve in curves]))
    (strips, sign), curve = ways[chosen], curves[chosen]
    best = slants[curve.argmax()]
    near = best + _FINE * np.arange(-5, 6)
    fine = np.array([_sharpness(*strips, slant) for slant in near])
    # The middle of the peak's top, which is steadier than its highest point.
    top = (fine - fine.min() - 0.7 * np.ptp(fine)).clip(1e-9)
    degrees, clarity = sign * float(near @ top / top.sum()), fine.max() / max(np.median(curve), 1e-9)
    if clarity < _SOME_LINES or abs(degrees) < _LEAST:
        return 0.0, False
    if (
        clarity < _CLEAR_LINES
        or abs(degrees) > _MOST
        or curve[abs(slants - best) > _APART].max() > _RIVAL * curve.max()
    ):
        return 0.0, abs(degrees) > _COARSE
    return round(degrees, 2), False


def _strips(writing: np.ndarray) -> tuple[np.ndarray, int]:
    """A row for each upright strip, with the changes in its ink from top to bottom; and the strips' width."""
    width = writing.shape[1] // _STRIPS
    count = writing.shape[1] // width
    sums = cv2.resize(writing[:, : count * width], (count, len(writing)), interpolation=cv2.INTER_AREA)
    # Blurred, or a slant of 0 would win for needing no interpolation.
    changes = cv2.Sobel(cv2.GaussianBlur(sums.astype(np.float32), (1, 7), 0, sigmaY=1.1), -1, 0, 1, ksize=1)
    margin = writing.shape[1] // 9
    return np.asarray(cv2.copyMakeBorder(cv2.transpose(changes), 0, 0, margin, margin, cv2.BORDER_CONSTANT)), width


def _sharpness(strips: np.ndarray, width: int, degrees: float) -> float:
    step = width * np.tan(np.radians(degrees))
    shear = np.array([[1, step, -step * len(strips) / 2], [0, 1, 0]])
    sums = cv2.warpAffine(strips, shear, strips.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP).sum(axis=0)
    return float(np.square(sums).sum())
