"""Which ink is coloured, such as rubrics, stamps and underlining. Black and brown ink are black."""

import numpy as np

from gpubin.lazy import cv2

# Colour is judged on a grid of about this many cells, where the fringes that a scanner gives to black average out.
_CELLS, _BLUR = 1_000_000, 2.0
# By CIELAB hue, the chroma from which an ink is coloured, on white paper. Iron gall and sepia lie around 70.
_HUES, _LEAST_CHROMA = (0, 35, 48, 58, 90, 110, 140, 360), (13, 17, 30, 48, 48, 20, 12, 13)
_BANDS = 12
# A mark is all of one kind if this share of it is, unlike a letter that an underline runs through.
_MOSTLY = 0.7
# Fewer cells of one hue than this are noise.
_FEWEST = 150
# Strokes are thinner than their cells, which pales them; and a pale ink is darkened to stay legible.
_DEEPER, _LIGHTEST = 1.25, 65


def of_ink(rgb: np.ndarray, ink: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """A coarse plane of indices, and their palette, which starts with black. None if all the ink is black."""
    step = max(round((ink.size / _CELLS) ** 0.5), 1)
    size = -(-ink.shape[1] // step), -(-len(ink) // step)
    cover = cv2.resize(ink.view(np.uint8) * np.uint8(255), size, interpolation=cv2.INTER_AREA)
    if not (inked := cover > 0).any():
        return None
    lab = _on_white(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA), cover)
    a, b = lab[:, 1], lab[:, 2]
    hue = np.degrees(np.arctan2(b, a)) % 360
    strength = np.hypot(a, b) / np.interp(hue, _HUES, _LEAST_CHROMA)

    count, marks = cv2.connectedComponents(inked.view(np.uint8))
    marks = marks[inked]

    def of_mark(values: np.ndarray) -> np.ndarray:
        return np.asarray(
            (np.bincount(marks, values, count) / np.maximum(np.bincount(marks, minlength=count), 1))[marks]
        )

    # A mark's paler parts go with its stronger ones.
    coloured = (strength > 1) | ((strength > 0.7) & (of_mark(strength > 1) > 1 - _MOSTLY))
    share = of_mark(coloured)
    coloured = (share > _MOSTLY) | (coloured & (np.bincount(marks, coloured, count)[marks] > _FEWEST / 3))
    bands = _bands(hue, coloured & (strength > 1))
    if not len(bands):
        return None
    nearest = abs((hue[:, None] - bands + 180) % 360 - 180)
    index = np.where(coloured & (nearest.min(axis=1) < 45), nearest.argmin(axis=1) + 1, 0)
    plane = np.zeros(inked.shape, np.uint8)
    plane[inked] = index
    # Viewers interpolate, so each colour reaches a little past its ink; and long runs pack well.
    plane = np.where(inked, plane, cv2.dilate(plane, np.ones((9, 9), np.uint8)))
    return plane, np.array([(0, 0, 0), *(_shown(lab[index == number + 1]) for number in range(len(bands)))], np.uint8)


def _on_white(rgb: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """In CIELAB, the ink around each inked cell as it would look on white paper."""

    def mean_around(weight: np.ndarray, sigma: float, step: int) -> np.ndarray:
        weights = weight[::step, ::step].astype(np.float32)
        total = cv2.GaussianBlur(rgb[::step, ::step] * weights[..., None], (0, 0), sigma)
        usual = np.median(rgb[::8, ::8].reshape(-1, 3), axis=0).astype(np.float32)
        return np.asarray((total + 1e-3 * usual) / (cv2.GaussianBlur(weights, (0, 0), sigma)[..., None] + 1e-3))

    rows, columns = np.nonzero(cover)
    paper = mean_around(cv2.dilate(cover, np.ones((5, 5), np.uint8)) == 0, 8, 4)[rows // 4, columns // 4]
    ink = mean_around(cover, _BLUR, 1)[rows, columns]
    # Dividing a black ink by yellow paper would turn it blue, so the darker it is, the less of the paper's tint it has.
    level = paper.mean(axis=1, keepdims=True).clip(1)
    light = (ink.mean(axis=1, keepdims=True) / level).clip(0, 1)
    dyed, opaque = (
        cv2.cvtColor(np.float32(ink / level / (paper.clip(1) / level) ** part).clip(0, 1)[None], cv2.COLOR_RGB2Lab)[0]
        for part in (light**0.5, light)
    )
    # How much the ink hides is not known, so it has only the colour that it would have either way.
    return np.asarray(np.where((np.hypot(*dyed.T[1:]) < np.hypot(*opaque.T[1:]))[:, None], dyed, opaque))


def _bands(hue: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The hues that are commoner than their neighbours."""
    counts = np.bincount((hue[clear] * _BANDS / 360).astype(int) % _BANDS, minlength=_BANDS)
    before, after = np.roll(counts, 1), np.roll(counts, -1)
    peaks = (counts >= before) & (counts > after) & (before + counts + after >= _FEWEST)
    return np.asarray((np.flatnonzero(peaks) + 0.5) * 360 / _BANDS)


def _shown(lab: np.ndarray) -> np.ndarray:
    light, a, b = np.median(lab, axis=0) if len(lab) else (0, 0, 0)
    deeper = np.array([[[min(100 - _DEEPER * (100 - light), _LIGHTEST), _DEEPER * a, _DEEPER * b]]], np.float32)
    deeper[..., 0] = deeper[..., 0].clip(light / 2)
    return np.asarray(255 * cv2.cvtColor(deeper, cv2.COLOR_Lab2RGB)[0, 0].clip(0, 1) + 0.5)
