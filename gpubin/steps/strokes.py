"""The strokes of pale writing, in an area that is known to hold some: one that was painted, or that reads forwards."""

import numpy as np

from gpubin.lazy import cpu, cv2
from gpubin.steps import levels, masks

# A stroke is up to twice the first reach wide. It ends at about half the depth of the darkest within the second.
_PAPER_REACH = 12
_PEAK_REACH = 4
# A word's darkest parts set the level for all marks within this reach.
_WORD_REACH = 20
# At the usual strength, a stroke has a core that is this many times as deep as the grain, and these shares of its word
# and of the usual stroke in its patch of the area.
_OVER_GRAIN = 4.0
_OF_ITS_WORD = 0.4
_OF_ITS_PATCH = 0.6
_FAINTEST = 7
# The rest of it has this share of the least depth of a core.
_EDGE_OF_CORE = 0.7
# A piece with fewer pixels is a speck.
_SPECK = 14
_MARGIN = 2 * _WORD_REACH


def within(area: np.ndarray, samples: np.ndarray, kept: np.ndarray, strength: float = 0.5) -> np.ndarray:
    """Find them beside the ink that was `kept`. A higher `strength`, up to 1, takes fainter and smaller marks."""
    found = np.zeros(area.shape, np.bool_)
    left, top, width, height = cv2.boundingRect(area.view(np.uint8))
    if width:
        box = np.s_[max(top - _MARGIN, 0) : top + height + _MARGIN, max(left - _MARGIN, 0) : left + width + _MARGIN]
        found[box] = _strokes(area[box], _darkness(samples[box]), kept[box], 4 ** (0.5 - strength))
    return found


def against_blue(red: np.ndarray, blue: np.ndarray) -> np.ndarray:
    """Give a plane in which faded blue ink is twice as dark as in red, while grey marks and grain stay as they are."""
    share = 0.5 * (np.median(red[::16, ::16]) + 1) / (np.median(blue[::16, ::16]) + 1)
    # Orange ink would be lighter than its paper, and the gaps between its strokes would pass for marks.
    return np.minimum(cv2.addWeighted(red, 1, blue, -float(share), 0), red >> 1)


def _darkness(samples: np.ndarray) -> np.ndarray:
    """Measure darkness in the channel that shows a stroke best, since a blue that has faded is hardly darker than
    yellow paper."""

    def of_plane(plane: np.ndarray) -> np.ndarray:
        # From a blurred copy, so that the paper's level is not that of its lightest grains.
        paper = masks.closed(cpu, cv2.blur(plane, (4, 4)), _PAPER_REACH)
        return cpu.darkness(cv2.GaussianBlur(plane, (5, 5), 0.9), paper)

    if samples.ndim == 2:
        return of_plane(np.ascontiguousarray(samples))
    red, green, blue = cv2.split(samples)
    red, green, blue = map(of_plane, (against_blue(red, blue), green, blue))
    return np.maximum(green, cv2.convertScaleAbs(np.maximum(red, blue), alpha=0.85))


def _strokes(area: np.ndarray, darkness: np.ndarray, kept: np.ndarray, caution: float) -> np.ndarray:
    apart = ~masks.dilate(cpu, kept, 2)
    grain = levels.quantile(cpu.histogram(darkness, 256, mask=area & apart), 0.35) + 0.5
    least = max(_OVER_GRAIN * grain, _FAINTEST) * caution
    # Ink that was kept is darker, and would set a level that the pale writing beside it does not reach.
    word = cpu.dilate(cv2.blur(darkness * apart, (3, 3)), _WORD_REACH)
    peaks = cpu.dilate(darkness, _PEAK_REACH)
    strokes = (darkness > cv2.convertScaleAbs(peaks, alpha=0.5)) & (darkness > _EDGE_OF_CORE * least) & ~kept
    cores = apart & (darkness > least) & (darkness > cv2.convertScaleAbs(word, alpha=min(_OF_ITS_WORD * caution, 0.9)))
    strokes = cpu.grow(strokes, cores) & area
    # Far from any word, grain is the darkest that there is. So the rest of its patch sets a level too.
    count, patches = masks.numbered(area)
    numbers = patches[strokes]
    usual = np.bincount(numbers, peaks[strokes], count) / np.bincount(numbers, minlength=count).clip(1)
    over = darkness[strokes] / (min(_OF_ITS_PATCH * caution, 0.9) * usual[numbers])
    cores[strokes] &= over > 1
    strokes[strokes.copy()] = over > _EDGE_OF_CORE
    strokes = cpu.grow(strokes, cores & strokes)
    regions, areas, _ = cpu.measure_regions(strokes | kept, darkness)
    return strokes & np.r_[False, areas >= _SPECK * caution][regions]
