"""Which of the marks that a result lacks are writing, and which show-through, by the way that they read."""

from typing import NamedTuple

import numpy as np

from gpubin.checking.overview import Overview, grown, square
from gpubin.lazy import cpu, cv2
from gpubin.networks import direction
from gpubin.networks.direction import CELL
from gpubin.steps import levels

# A square of the network with fewer marked cells is not worth its look.
FEWEST_MARKED = 14
# The network looks at tiles of this side, with this much around each.
_TILE = 96
_MARGIN = 16
# The chance of reading forwards from which marks are kept, and from which they are writing.
_POSSIBLY = 0.3
_LIKELY = 0.55
# Forwards must lead mirrored by this much, in the scan and its mirror image together: over a page, for all its pale
# marks to be taken for writing; and else in this window of squares.
_PAGES_LEAD = 0.7
_LEAD = 1.6
_AROUND = (7, 5)
_FEW = 0.12
# A result's pale ink plainly reads one way if that leads by this much.
_PLAIN_LEAD = 1.0
# Show-through is proven by so many squares. Marks that are up to this many times as dark are then taken for more of it.
_PROOF = 8
_LIKE_SHOW_THROUGH = 1.4
# The share of the ink that was kept which must read forwards, for the network to be trusted with this hand.
_LEGIBLE = 0.62
# Ink under this share of the darkest is pale. It is judged if it fills so many squares, in so many tiles.
_PALE = 0.45
_FEWEST_SQUARES = 20
_SAMPLED_TILES = 6


class Verdict(NamedTuple):
    """Masks of squares, whose marks are `writing`; are `possibly` writing; or are at least not show-through."""

    writing: np.ndarray
    possibly: np.ndarray
    not_behind: np.ndarray


def judge(
    view: Overview, darkness: np.ndarray, counts: np.ndarray, peaks: np.ndarray, most_tiles: int | None, has_faded: bool
) -> Verdict:
    """Each square has so many `counts` of marked cells, and its darkest in `peaks`.

    A page that `has_faded` writing probably has more.
    """
    weights = (counts >= FEWEST_MARKED) * counts * peaks
    forwards, mirrored, seen = _read(darkness, view.ink, weights, most_tiles)
    lead = forwards - mirrored
    if ((forwards > _LIKELY) & (weights > 0)).any():
        lead = _lead(darkness * ~view.near_ink, weights, most_tiles)
    forwards, mirrored = (
        cv2.blur(each * counts, (3, 3)) / (cv2.blur(seen * counts, (3, 3)) + 1) for each in (forwards, mirrored)
    )
    if is_pale_writing := (lead * weights).sum() > (0 if has_faded else _PAGES_LEAD) * weights.sum():
        forwards, mirrored = _given_the_page(forwards, mirrored, weights)
    proven = (mirrored > _LIKELY) & (counts >= FEWEST_MARKED)
    too_dark = peaks > (_LIKE_SHOW_THROUGH * np.quantile(peaks[proven], 0.9) if proven.sum() >= _PROOF else 0)
    # Among much show-through, some reads forwards by chance. So there, a wider look must agree.
    credible = too_dark | (cv2.blur(forwards * counts, (7, 7)) > cv2.blur(mirrored * counts, (7, 7)))
    writing, possibly = credible & (forwards > _LIKELY), credible & (forwards > np.maximum(mirrored, _POSSIBLY))
    if is_pale_writing:
        writing |= grown(writing, 3) & (forwards + mirrored > _LIKELY)
        mirrored = mirrored * ~writing
    else:
        lead = cv2.blur(lead * counts, _AROUND) / (cv2.blur(counts, _AROUND) + 1e-3)
        writing &= lead > _LEAD
        # A pale word or two may stand among show-through. If much reads each way, the network is misreading it.
        writing &= writing.sum() <= _FEW * np.count_nonzero(weights)
        possibly &= lead > 0
    if writing.any() and not _is_legible(view, int(writing.sum())):
        writing[...] = False
    in_front = mirrored < _LIKELY
    # However it reads, what is as dark as the page's own ink has not come through the paper.
    not_behind = seen & ((in_front & too_dark) | (peaks >= view.usual))
    return Verdict(grown(writing, 1) & in_front, possibly, not_behind)


class PaleInk(NamedTuple):
    """A result's pale ink: a mask of it if it is `show_through`; and whether it plainly `is_writing`."""

    show_through: np.ndarray | None = None
    is_writing: bool = False


def of_pale_ink(view: Overview) -> PaleInk:
    """It is show-through only if it plainly reads mirrored, while the dark ink reads forwards."""
    inked, peaks = view.ink > 96, cv2.dilate(view.darkness, square(7))
    pale = peaks < _PALE * levels.quantile(view.counts(peaks, inked), 0.95)

    def lead_of(part: np.ndarray) -> float:
        weights = per_square((inked & part).view(np.uint8))
        weights *= weights > FEWEST_MARKED
        if np.count_nonzero(weights) < _FEWEST_SQUARES:
            return 0
        lead = _lead(view.darkness * part, weights, _SAMPLED_TILES)
        return float((lead * weights).sum() / (weights[lead != 0].sum() + 1))

    if (lead := lead_of(pale)) < -_PLAIN_LEAD and lead_of(~pale) > _PAGES_LEAD:
        return PaleInk(show_through=pale & view.near_ink)
    return PaleInk(is_writing=lead > _PLAIN_LEAD)


def _lead(darkness: np.ndarray, weights: np.ndarray, most_tiles: int | None) -> np.ndarray:
    """Give each square's lead of forwards over mirrored, from -2 to 2.

    The network leans to one answer in some scripts, and beside ink. So it is shown no ink, and the mirror image too.
    """
    forwards, mirrored, _ = _read(darkness, None, weights, most_tiles)
    backwards, unmirrored, _ = _read(darkness, None, weights, most_tiles, flipped=True)
    return forwards - mirrored - (backwards - unmirrored)


def _given_the_page(forwards: np.ndarray, mirrored: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where most of a page's marks read forwards, so probably do the rest. The reverse is no reason to erase any."""
    odds = ((forwards * weights).sum() + 1) / ((mirrored * weights).sum() + 1)
    if odds <= 1:
        return forwards, mirrored
    either, favoured = forwards + mirrored, forwards * odds**2
    share = favoured / (favoured + mirrored + 1e-6)
    return either * share, either * (1 - share)


def in_squares(plane: np.ndarray) -> np.ndarray:
    return cv2.copyMakeBorder(plane, 0, -len(plane) % CELL, 0, -plane.shape[1] % CELL, cv2.BORDER_CONSTANT)


def per_square(marked: np.ndarray) -> np.ndarray:
    return cpu.coarsen(in_squares(marked) * np.uint8(255), CELL).astype(np.float32)


def _read(
    darkness: np.ndarray, ink: np.ndarray | None, weights: np.ndarray, most_tiles: int | None, flipped: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give for each square its chances of reading forwards and mirrored, and whether it was looked at."""
    side, edge = _TILE // CELL, _MARGIN // CELL
    rows, columns = (-(-each // side) for each in weights.shape)
    padded = np.pad(weights, ((0, rows * side - len(weights)), (0, columns * side - weights.shape[1])))
    totals = padded.reshape(rows, side, columns, side).sum(axis=(1, 3)).ravel()
    chosen = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)][:most_tiles]
    if most_tiles is None and len(chosen) * (_TILE + 2 * _MARGIN) ** 2 > darkness.size:
        forwards, mirrored = _chances(darkness, ink, flipped)
        return forwards, mirrored, np.ones(weights.shape, np.bool_)
    places = np.transpose(np.unravel_index(chosen, (rows, columns))).tolist()

    def tiles(plane: np.ndarray) -> np.ndarray:
        wide = cv2.copyMakeBorder(plane, _MARGIN, _TILE + _MARGIN, _MARGIN, _TILE + _MARGIN, cv2.BORDER_CONSTANT)
        return np.vstack(
            [wide[y * _TILE :, x * _TILE :][: _TILE + 2 * _MARGIN, : _TILE + 2 * _MARGIN] for y, x in places]
        )

    chances = _chances(tiles(darkness), None if ink is None else tiles(ink), flipped)
    found = np.zeros((3, *padded.shape), np.float32)
    for (y, x), own in zip(places, np.split(chances, len(places), axis=1), strict=True):
        window = np.s_[y * side : (y + 1) * side, x * side : (x + 1) * side]
        found[0][window], found[1][window], found[2][window] = *own[:, edge:-edge, edge:-edge], 1
    forwards, mirrored, seen = found[:, : len(weights), : weights.shape[1]]
    return forwards, mirrored, seen > 0


def _chances(darkness: np.ndarray, ink: np.ndarray | None, flipped: bool) -> np.ndarray:
    """Of forwards and of mirrored, at any turn. A mirror image is read without ink."""
    found = direction.read(cv2.flip(in_squares(darkness), 1)) if flipped else direction.read(darkness, ink)
    return np.stack(found.chances()).sum(axis=3)[..., :: -1 if flipped else 1]


def _is_legible(view: Overview, squares: int) -> bool:
    """Tell whether the page's own ink reads forwards.

    In a script that the network does not know, show-through may seem to read forwards. The page's own ink tells,
    unless there is next to none beside so many `squares` of pale writing.
    """
    weights = per_square((view.ink > 64).view(np.uint8))
    if np.count_nonzero(weights > 25) < max(2 * (_TILE // CELL) ** 2, squares / 3):
        return True
    forwards, mirrored, _ = _read(view.darkness * view.near_ink, None, np.minimum(weights, 50), 6)
    return bool(forwards.sum() >= _LEGIBLE * (forwards + mirrored).sum())
