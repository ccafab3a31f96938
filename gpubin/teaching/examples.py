"""What a model is taught with: corrected pages, or what was painted and accepted in a review."""

import contextlib
import dataclasses
import hashlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpubin import backends, methods, pipeline
from gpubin.batch.plan import evenly, gather
from gpubin.batch.record import Record
from gpubin.batch.settings import RunSettings
from gpubin.corrections import painting
from gpubin.corrections.correction import Correction
from gpubin.corrections.store import Corrections
from gpubin.errors import InputError
from gpubin.framing.frame import Frame
from gpubin.io import pixels
from gpubin.io.discover import find_images
from gpubin.io.read import lazy_pages, read_single
from gpubin.lazy import cv2
from gpubin.methods import auto
from gpubin.methods.auto.evidence import Evidence
from gpubin.metrics import pairing
from gpubin.networks.model import CHANCES
from gpubin.pipeline import PageResult, PageSettings
from gpubin.prepare import prepare
from gpubin.reviewing import pages, picks
from gpubin.steps import masks
from gpubin.steps.planes import to_grey

# A corrected page still has a picture if it agrees with this share of the picture's dots.
_STILL_DITHERED = 0.9
# Ink is compared with the paper within this many pixels of it.
_AROUND = 6
# So many pages that nobody corrected are tried with the model.
_OTHER_PAGES = 4


@dataclass(frozen=True)
class Example:
    """`ink` is the chance of it, in 255ths: the truth where that is `known`, and elsewhere what was believed. `before`
    is the result that the person corrected. The `digest` is of its pixels and its truth."""

    name: str
    digest: str
    evidence: Evidence
    ink: np.ndarray
    known: np.ndarray
    before: np.ndarray
    picture: np.ndarray
    painted_picture: bool

    @property
    def whole(self) -> bool:
        return bool(self.known.all())


class Untouched(NamedTuple):
    """A page, of which nobody has corrected any but the `painted` part."""

    name: str
    samples: np.ndarray
    keep_border: bool
    painted: np.ndarray | None = None


Material = tuple[list[Example], list[Untouched]]


def corrected(scans: Sequence[Path], gt: Path, run: RunSettings) -> Material:
    """Make examples from results that were corrected whole, in the folder or file `gt`."""
    truths, log = find_images(gt), logging.getLogger("gpubin")
    found = {path: name for path, name in gather(scans)[0].items() if not any(path.samefile(each) for each in truths)}
    is_one_pair = len(scans) == 1 and scans[0].is_file() and gt.is_file()
    matched = pairing.Pairing([(scans[0].stem, scans[0], gt)]) if is_one_pair else pairing.pair(found, truths)
    for path in (path for path in matched.unpaired if path in truths):
        log.warning(matched.why_unpaired(path))
    if not matched.pairs:
        raise InputError(f"no file in {gt} matches exactly one in {', '.join(map(str, scans))}")
    settings, others = run.for_a_page(Correction(), None), []
    for path in evenly([path for path in matched.unpaired if path in found], _OTHER_PAGES):
        with contextlib.suppress(InputError):  # It only serves as a test, and a run says what is wrong with it.
            others.append(_untouched(str(found[path]), _made(next(lazy_pages(path)).pixels, None, settings)))
    return [_whole(name, scan, truth, settings) for name, scan, truth in matched.pairs], others


def _whole(name: str, scan: Path, truth: Path, settings: PageSettings) -> Example:
    page, ink = (
        _made(read_single(scan).pixels, None, settings),
        pixels.ink_of(pixels.to_8bit(read_single(truth).pixels)),
    )
    if ink.shape != page.frame.shape:
        sizes = f"{truth} is {ink.shape[1]}x{len(ink)}, but {scan} is {page.frame.shape[1]}x{page.frame.shape[0]}"
        raise InputError(f"{sizes}; correct a result that was not cropped, levelled, turned or split")
    if _is_lighter_than_its_paper(to_grey(pixels.in_channel(page.samples, settings.channel)), ink):
        raise InputError(
            f"what is black in {truth} is the lighter part of its scan. A truth is black ink on white; "
            "if the scans are negatives, add --invert"
        )
    picture = _pictures(page)
    count, regions = masks.numbered(picture)
    agreeing = np.bincount(regions[picture], (page.image == ink)[picture], count) > _STILL_DITHERED * np.bincount(
        regions[picture], minlength=count
    )
    return _example(name, page, ink * np.uint8(255), np.ones_like(ink), page.result.image, agreeing[regions])


def _is_lighter_than_its_paper(grey: np.ndarray, ink: np.ndarray) -> bool:
    square = np.ones((2 * _AROUND + 1,) * 2, np.uint8)
    near_ink, near_paper = (cv2.dilate(mask.view(np.uint8), square) > 0 for mask in (ink, ~ink))
    if not (edges := near_ink & near_paper).any():
        return bool(ink.all())
    return bool(grey[edges & ink].mean() > grey[edges & ~ink].mean())


def reviewed(record: Record, given: picks.Picks) -> Material:
    """Make examples from a folder's corrections, and from these picks, which are not saved."""
    corrections = Corrections(record.corrections().scans.values())
    verdicts = {(each.scan.key, each.side): each.right for each in picks.apply(given, record, corrections)}
    examples, untouched, others, seen = list[Example](), list[Untouched](), [], set()
    for page in pages.gather(record)[0]:
        scan, side = page.place.scan, page.place.scan.side_of(page.facts)
        own = corrections.of(scan.source.sha256 or _digest(page), scan.number)
        is_accepted = page.facts.result in own.right and own.correction.digest == scan.correction
        right, key = (
            verdicts.get((scan.key, side), is_accepted),
            (scan.source.sha256 or scan.source.path, scan.number, side),
        )
        if key in seen:  # One scan may be in several outputs.
            continue
        if not (right or _is_painted(own.correction, page.facts.frame)):
            others.append((page, own.correction))
            continue
        seen.add(key)
        with _naming(page.name):
            example, made = _from_review(record.folder, page, own.correction, right)
        examples.append(example)
        untouched += [] if right else [_untouched(page.name, made)._replace(painted=example.known)]
    for page, correction in evenly(
        [each for each in others if "blank" not in (each[0].facts.flags or ())], _OTHER_PAGES
    ):
        with contextlib.suppress(InputError):
            made = _made(pages.scan_of(page.place.scan).pixels, page.facts.frame, _for_ink(page, correction))
            untouched.append(_untouched(page.name, made))
    return examples, untouched


def _digest(page: pages.Reviewed) -> str | None:
    with contextlib.suppress(InputError):
        return picks.identified(page.place.scan).source.sha256
    return None


def _is_painted(correction: Correction, frame: Frame) -> bool:
    points = frame.from_scan(np.reshape([point for mark in correction.marks for point in mark.points], (-1, 2)))
    return bool(len(points) and (points.max(axis=0) > 0).all() and (points.min(axis=0) < frame.shape[::-1]).all())


def _for_ink(page: pages.Reviewed, correction: Correction) -> PageSettings:
    """Only ink and paper can be taught, and `auto` in grey keeps just the ink that `auto` finds."""
    settings = page.place.scan.settings.with_options(stages=None, model=None).for_a_page(
        correction, page.place.scan.side_of(page.facts)
    )
    if not settings.method.gives_grey:
        return settings
    params = settings.params if settings.method.name == "auto" else auto.AutoParams()
    return dataclasses.replace(settings, method=methods.find("auto"), params=params)


def _from_review(folder: Path, page: pages.Reviewed, correction: Correction, right: bool) -> tuple[Example, PageResult]:
    """The page is cut as the person saw it."""
    scan, settings, frame = pages.scan_of(page.place.scan).pixels, _for_ink(page, correction), page.facts.frame
    made = _made(scan, frame, settings)
    before = (
        _made(scan, frame, dataclasses.replace(settings, marks=())).result.image
        if settings.marks
        else made.result.image
    )
    image, painted, picture = made.result.image, painting.areas(settings.marks, frame), _pictures(made)
    if right and page.place.scan.settings.command == "run" and correction.digest == page.place.scan.correction:
        image = pages.result_of(folder, page.place)  # What was accepted, whichever release made it.
    known, ink = np.ones_like(image) if right else painted.ink | painted.paper | painted.picture, image * np.uint8(255)
    if (belief := made.result.belief) is not None:
        ink = np.where(known | ((belief > 127) != image), ink, (255 * CHANCES).round().astype(np.uint8)[belief])
    return _example(page.name, made, ink, known, before, picture), made


def _made(scan: np.ndarray, frame: Frame | None, settings: PageSettings) -> PageResult:
    scan = pixels.samples_of(scan)
    return pipeline.page(scan, frame or Frame.whole(scan.shape), settings, backends.select("cpu"))


def _pictures(page: PageResult) -> np.ndarray:
    return page.ground.picture_mask(page.frame.shape) if page.ground else np.zeros(page.frame.shape, np.bool_)


def _untouched(name: str, page: PageResult) -> Untouched:
    return Untouched(name, pixels.in_channel(page.samples, page.settings.channel), page.settings.keep_border)


def _example(
    name: str, page: PageResult, ink: np.ndarray, known: np.ndarray, before: np.ndarray, picture: np.ndarray
) -> Example:
    samples = pixels.in_channel(page.samples, page.settings.channel)
    evidence = Evidence.gather(
        backends.select("cpu"), prepare(samples, auto.TAUGHT_STEPS, page.settings.keep_border).page
    )
    digest = hashlib.sha256(samples.tobytes() + (ink * known).tobytes()).hexdigest()[:16]
    painted_picture = any(mark.kind == painting.PICTURE for mark in page.settings.marks)
    return Example(name, digest, evidence, ink, known, before, picture, painted_picture)


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
