"""Strokes that a scan shows and its result lacks; and which of them are writing, and which certainly dirt."""

from dataclasses import dataclass

import numpy as np

from gpubin.checking.overview import Overview, grown, square
from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.networks.direction import CELL
from gpubin.steps import levels, masks, strokes

# A mark is this many times as dark as the paper's grain, and at least this dark, in 255ths of the paper.
_OVER_GRAIN = 2.6
_FAINTEST = 9
_FAINTEST_BLUE = 14
# A mark of fewer cells is a speck; and a square of the network with fewer marked cells is not worth its look.
_SPECK = 6
_FEWEST_MARKED = 14
# The network looks at tiles of this side, with this much around each.
_TILE = 96
_MARGIN = 16
# The chance of reading forwards from which marks are kept, and from which they are writing.
_POSSIBLY = 0.3
_LIKELY = 0.55
# Show-through is proven by so many squares. Marks that are up to this many times as dark are then taken for more of it.
_PROOF = 8
_LIKE_SHOW_THROUGH = 1.4
# What is no writing stays if it is this long, as a drawing is, or has this share of the ink's darkness.
_LONG = 24
_LIKE_INK = 0.7
# The writing beside a mark lies within so many squares down and across, and covers this share of one. A mark is like
# it if its core has this share of the palest square's darkness; and it ends at that share of such a core's.
_BESIDE = (5, 11)
_LEAST_BESIDE = 0.07
_LIKE_NEIGHBOURS = 0.85
_EDGE_OF_MARK = 0.6
# A word has so many cells, with gaps of up to so many. It is on a line if ink covers that share of this window around
# it.
_WORD = 40
_WORD_GAP = 5
_ON_A_LINE = 0.1
_ALONG = (121, 3)
# What is this many times as long as it is wide is a rule or the leaf's edge.
_LINE = 10
# The share of the ink that was kept which must read forwards, for the network to be trusted with this hand.
_LEGIBLE = 0.62


@dataclass(frozen=True)
class Marks:
    """Masks of cells. `unexplained` are the marks that are not certainly dirt, and `writing` the area in which marks
    read forwards. `darkness` is that of all strokes, in whichever channel shows them best."""

    unexplained: np.ndarray
    writing: np.ndarray
    darkness: np.ndarray


def find(view: Overview, free: np.ndarray, in_colour: bool, most_tiles: int | None) -> Marks:
    """Look within `free`. With `most_tiles`, only so many of the most marked tiles are judged."""
    darkness, bare = view.darkness, free & ~view.near_ink
    bluer = None
    if in_colour and view.colour is not None:
        red, _, blue = cv2.split(view.colour)
        # A single channel is noisier than their mean.
        of_blue_ink, of_warm_ink = (
            cv2.blur(direction.darkness_of(plane), (2, 2)) for plane in (strokes.against_blue(red, blue), blue)
        )
        darkness = np.maximum(darkness, cv2.convertScaleAbs(np.maximum(of_blue_ink, of_warm_ink), alpha=0.8))
        bluer = cv2.addWeighted(of_blue_ink, 1, of_warm_ink, -1.5, 0)
    floor = max(_OVER_GRAIN * (levels.quantile(view.counts(darkness, bare), 0.4) + 0.5), _FAINTEST)
    marked = bare & (darkness > floor)
    nothing = np.zeros_like(marked)
    pairs = (
        cv2.morphologyEx(marked.view(np.uint8), cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((2, 1), (1, 2))
    )
    counts = _per_square(cv2.bitwise_or(*pairs))
    if counts.max() < _FEWEST_MARKED:
        return Marks(nothing, nothing, darkness)
    peaks = cv2.dilate(darkness * marked, square(CELL), anchor=(0, 0))[::CELL, ::CELL]
    weights = (counts >= _FEWEST_MARKED) * counts * peaks
    forwards, mirrored, seen = _read(darkness * free, view.ink, weights, most_tiles)
    lead = forwards - mirrored
    if np.count_nonzero((forwards > _LIKELY) & (weights > 0)) >= _PROOF:
        lead = _lead_over_its_mirror_image(lead, darkness * free, view.ink, weights, most_tiles)
    forwards, mirrored = (
        cv2.blur(each * counts, (3, 3)) / (cv2.blur(seen * counts, (3, 3)) + 1) for each in (forwards, mirrored)
    )
    if (lead * weights).sum() > 0:
        forwards, mirrored = _given_the_page(forwards, mirrored, weights)
    proven = (mirrored > _LIKELY) & (counts >= _FEWEST_MARKED)
    show_through = _LIKE_SHOW_THROUGH * np.quantile(peaks[proven], 0.9) if proven.sum() >= _PROOF else 0
    # Among much show-through, some reads forwards by chance. So there, a wider look must agree.
    wider = cv2.blur(forwards * counts, (7, 7)) > cv2.blur(mirrored * counts, (7, 7))
    writing = (forwards > _LIKELY) & ((peaks > show_through) | wider) & (cv2.blur(lead * counts, (15, 15)) > 0)
    possible = (forwards > _POSSIBLY) & (forwards > mirrored) & ((peaks > show_through) | wider)
    others = seen & (mirrored < _LIKELY) & (peaks > show_through)
    unexplained = marked & masks.spread(possible, CELL, marked.shape)
    unexplained |= _no_dirt(marked & masks.spread(others, CELL, marked.shape), darkness, floor, view.usual)
    if writing.any() and not _is_legible(view, int(writing.sum())):
        writing[...] = False
    area = masks.spread(grown(writing, 1) & (mirrored < _LIKELY), CELL, marked.shape)
    if (alike := _like_the_ink_beside(view, darkness, marked, peaks)) is not None:
        unexplained |= alike
        area |= grown(_continuing_a_line(alike, view.ink), 2)
    if bluer is not None:  # Age makes no blue marks.
        level = max(2 * levels.quantile(view.counts(bluer, bare), 0.9), _FAINTEST_BLUE)
        blue = cv2.morphologyEx((bluer > level).view(np.uint8), cv2.MORPH_OPEN, square(2)) > 0
        blue &= bare & masks.spread(mirrored < _LIKELY, CELL, bare.shape)
        unexplained |= blue
        if levels.quantile(view.counts(bluer, view.ink > 96), 0.5) > level:  # The writing is blue too.
            area |= grown(_no_lines(blue), 3)
    return Marks(unexplained, area & free, darkness)


def _lead_over_its_mirror_image(
    lead: np.ndarray, darkness: np.ndarray, ink: np.ndarray, weights: np.ndarray, most_tiles: int | None
) -> np.ndarray:
    """In some scripts the network leans to one answer. Reading the mirror image too cancels that leaning."""
    darkness, ink = (cv2.flip(_in_squares(each), 1) for each in (darkness, ink))
    forwards, mirrored, seen = _read(darkness, ink, weights[:, ::-1], most_tiles)
    return np.where(seen[:, ::-1], lead - (forwards - mirrored)[:, ::-1], lead)


def _given_the_page(forwards: np.ndarray, mirrored: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where most of a page's marks read forwards, so probably do the rest. The reverse is no reason to erase any."""
    odds = ((forwards * weights).sum() + 1) / ((mirrored * weights).sum() + 1)
    if odds <= 1:
        return forwards, mirrored
    either, favoured = forwards + mirrored, forwards * odds**2
    share = favoured / (favoured + mirrored + 1e-6)
    return either * share, either * (1 - share)


def _like_the_ink_beside(
    view: Overview, darkness: np.ndarray, marked: np.ndarray, peaks: np.ndarray
) -> np.ndarray | None:
    """Find the marks that are about as dark as the writing around them.

    However they read, they are not certainly dirt.
    """
    inked = view.ink > 96
    amount, total = (
        cv2.resize(_in_squares(each).astype(np.float32), peaks.shape[::-1], interpolation=cv2.INTER_AREA)
        for each in (inked.view(np.uint8), darkness * inked)
    )
    depths = np.where(amount > _LEAST_BESIDE, _LIKE_NEIGHBOURS * total / (amount + 1e-6), 255).astype(np.uint8)
    level = cv2.erode(depths, np.ones(_BESIDE, np.uint8))
    if not (peaks > level).any():
        return None
    least = level.repeat(CELL, 0).repeat(CELL, 1)[: len(marked), : marked.shape[1]]
    outlines = _no_lines(marked & (darkness > cv2.convertScaleAbs(least, alpha=_EDGE_OF_MARK)))
    count, regions = masks.numbered(outlines)
    return (np.bincount(regions[outlines & (darkness > least)], minlength=count) >= _SPECK)[regions]


def _no_lines(marks: np.ndarray) -> np.ndarray:
    _, regions, boxes, _ = cv2.connectedComponentsWithStats(marks.view(np.uint8))
    return marks & (boxes[:, 2:4].max(axis=1) < _LINE * boxes[:, 2:4].min(axis=1))[regions]


def _continuing_a_line(marks: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Keep the marks that make up a word, in a gap of a line of writing or at its end."""
    count, words = masks.numbered(cv2.dilate(marks.view(np.uint8), np.ones((1, _WORD_GAP), np.uint8)) > 0)
    numbers = words[marks]
    sizes = np.bincount(numbers, minlength=count)
    along = np.bincount(numbers, cv2.blur(ink, _ALONG)[marks], count) / 255
    return marks & ((sizes >= _WORD) & (along > _ON_A_LINE * sizes))[words]


def _in_squares(plane: np.ndarray) -> np.ndarray:
    return cv2.copyMakeBorder(plane, 0, -len(plane) % CELL, 0, -plane.shape[1] % CELL, cv2.BORDER_CONSTANT)


def _per_square(marked: np.ndarray) -> np.ndarray:
    return cpu.coarsen(_in_squares(marked) * np.uint8(255), CELL).astype(np.float32)


def _read(
    darkness: np.ndarray, ink: np.ndarray | None, weights: np.ndarray, most_tiles: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give for each square its chances of reading forwards and mirrored, and whether it was looked at."""
    side, edge = _TILE // CELL, _MARGIN // CELL
    rows, columns = (-(-each // side) for each in weights.shape)
    padded = np.pad(weights, ((0, rows * side - len(weights)), (0, columns * side - weights.shape[1])))
    totals = padded.reshape(rows, side, columns, side).sum(axis=(1, 3)).ravel()
    chosen = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)][:most_tiles]
    if most_tiles is None and len(chosen) * (_TILE + 2 * _MARGIN) ** 2 > darkness.size:
        forwards, mirrored = direction.read(darkness, ink).chances()
        return forwards.sum(axis=2), mirrored.sum(axis=2), np.ones(weights.shape, np.bool_)
    places = np.transpose(np.unravel_index(chosen, (rows, columns))).tolist()

    def tiles(plane: np.ndarray) -> np.ndarray:
        wide = cv2.copyMakeBorder(plane, _MARGIN, _TILE + _MARGIN, _MARGIN, _TILE + _MARGIN, cv2.BORDER_CONSTANT)
        return np.vstack(
            [wide[y * _TILE :, x * _TILE :][: _TILE + 2 * _MARGIN, : _TILE + 2 * _MARGIN] for y, x in places]
        )

    chances = np.stack(direction.read(tiles(darkness), None if ink is None else tiles(ink)).chances()).sum(axis=3)
    found = np.zeros((3, *padded.shape), np.float32)
    for (y, x), own in zip(places, np.split(chances, len(places), axis=1), strict=True):
        window = np.s_[y * side : (y + 1) * side, x * side : (x + 1) * side]
        found[0][window], found[1][window], found[2][window] = *own[:, edge:-edge, edge:-edge], 1
    forwards, mirrored, seen = found[:, : len(weights), : weights.shape[1]]
    return forwards, mirrored, seen > 0


def _is_legible(view: Overview, squares: int) -> bool:
    """Tell whether the page's own ink reads forwards.

    In a script that the network does not know, show-through may seem to read forwards. The page's own ink tells,
    unless there is next to none beside so many `squares` of pale writing.
    """
    weights = _per_square((view.ink > 64).view(np.uint8))
    if np.count_nonzero(weights > 25) < max(2 * (_TILE // CELL) ** 2, squares / 3):
        return True
    forwards, mirrored, _ = _read(view.darkness * view.near_ink, None, np.minimum(weights, 50), 6)
    return bool(forwards.sum() >= _LEGIBLE * (forwards + mirrored).sum())


def _no_dirt(marked: np.ndarray, darkness: np.ndarray, floor: float, usual: int) -> np.ndarray:
    """Keep, of the marks that are no writing, those that are no speck, fibre or spot of foxing either."""
    if not marked.any():
        return marked
    count, regions, boxes, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    numbers, depths = regions[marked], darkness[marked]
    clear, dark = (np.bincount(numbers, depths > level, count) for level in (1.6 * floor, _LIKE_INK * usual))
    stays = ((boxes[:, 2:4].max(axis=1) >= _LONG) & (clear > boxes[:, 4] / 3)) | (dark >= _SPECK)
    kept = np.zeros_like(marked)
    kept[marked] = stays[numbers]
    return kept
