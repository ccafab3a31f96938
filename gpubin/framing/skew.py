"""The slant of a page's lines: where the sums of ink along them change most sharply from one to the next.

After Postl, "Detection of linear oblique structures and skew scan in digitized documents" (1986).
"""

import numpy as np

from gpubin.lazy import cv2

# In degrees. The search goes a little past the most that is levelled, so that a peak there is a peak.
_LEAST = 0.1
_MOST = 10.3
_COARSE = 0.5
_FINE = 0.1
_STRIPS = 40
# Lines are first followed across this many strips only, since those of two columns need not meet.
_NEIGHBOURS = 8
# The whole width, which is more exact, decides if it agrees with those to this many degrees.
_AGREEMENT = 0.3
# The best slant's sharpness over the median one's: under the first there are no lines, from the second they are sure.
_SOME_LINES = 1.8
_CLEAR_LINES = 2.6
# Sure lines are still left as they are if slants this far off are nearly as good, as on a page written every which way.
_APART = 2.0
_RIVAL = 0.8
# A stroke that is this share of the page long is a rule or hatching. It has a say only where there are few letters.
_LONGEST_LETTER = 0.12
_FEWEST_LETTERS = 60


def of(writing: np.ndarray) -> tuple[float, bool]:
    """Degrees clockwise, or 0 to leave it; and whether that is for want of being sure. Lines may run down the page."""
    if min(writing.shape) < _STRIPS or not writing.any():
        return 0.0, False
    writing = _without_long_strokes(writing)
    slants = np.arange(-11, 11.1, _COARSE)
    ways = [(_strips(plane), sign) for plane, sign in ((writing, 1), (cv2.transpose(writing), -1))]
    curves = [np.array([_sharpness(*strips, slant) for slant in slants]) for strips, _ in ways]
    chosen = int(np.argmax([np.ptp(curve[:, 0]) for curve in curves]))
    (strips, sign), (curve, nearby) = ways[chosen], curves[chosen].T
    best = slants[nearby.argmax()]
    near = best + _FINE * np.arange(-8, 9)
    fine, fine_nearby = np.array([_sharpness(*strips, slant) for slant in near]).T
    whole, local = _peak(near, fine), _peak(near, fine_nearby)
    degrees = sign * (whole if abs(whole - local) < _AGREEMENT else local)
    clarity = fine.max() / max(np.median(curve), 1e-9)
    if clarity < _SOME_LINES or abs(degrees) < (_LEAST if abs(whole - local) < _AGREEMENT else _AGREEMENT):
        return 0.0, False
    has_rival = curve[abs(slants - best) > _APART].max() > _RIVAL * fine.max()
    if clarity < _CLEAR_LINES or abs(degrees) > _MOST or has_rival:
        return 0.0, abs(degrees) > _COARSE
    return round(degrees, 2), False


def _without_long_strokes(writing: np.ndarray) -> np.ndarray:
    _, regions, boxes, _ = cv2.connectedComponentsWithStats((writing > 0).view(np.uint8))
    sizes = boxes[:, 2:4].max(axis=1)
    short = sizes < _LONGEST_LETTER * max(writing.shape)
    return writing * short[regions] if (short & (sizes > 4)).sum() >= _FEWEST_LETTERS else writing


def _peak(slants: np.ndarray, sharpness: np.ndarray) -> float:
    """The middle of the peak's top, which is steadier than its highest point."""
    top = (sharpness - sharpness.min() - 0.7 * np.ptp(sharpness)).clip(1e-9)
    return float(slants @ top / top.sum())


def _strips(writing: np.ndarray) -> tuple[np.ndarray, int]:
    """A row for each upright strip, with the changes in its ink from top to bottom; and the strips' width."""
    width = writing.shape[1] // _STRIPS
    count = writing.shape[1] // width
    sums = cv2.resize(writing[:, : count * width], (count, len(writing)), interpolation=cv2.INTER_AREA)
    # Blurred, or a slant of 0 would win for needing no interpolation.
    changes = cv2.Sobel(cv2.GaussianBlur(sums.astype(np.float32), (1, 7), 0, sigmaY=1.1), -1, 0, 1, ksize=1)
    margin = writing.shape[1] // 9
    return np.asarray(cv2.copyMakeBorder(cv2.transpose(changes), 0, 0, margin, margin, cv2.BORDER_CONSTANT)), width


def _sharpness(strips: np.ndarray, width: int, degrees: float) -> tuple[float, float]:
    """Measure the sharpness of sums across the whole width, and of sums across neighbouring strips."""
    step = width * np.tan(np.radians(degrees))
    shear = np.array([[1, step, -step * len(strips) / 2], [0, 1, 0]])
    sheared = cv2.warpAffine(strips, shear, strips.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    nearby = cv2.blur(sheared, (1, _NEIGHBOURS), borderType=cv2.BORDER_CONSTANT)
    return float(np.square(sheared.sum(axis=0)).sum()), cv2.norm(nearby, cv2.NORM_L2SQR)
