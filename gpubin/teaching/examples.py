"""What a model is taught with: corrected pages, or what was painted and accepted in a review."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpubin import backends, painting, pipeline
from gpubin.batch.recipe import Recipe
from gpubin.errors import InputError
from gpubin.framing import Framing
from gpubin.io import pixels
from gpubin.io.read import read_single
from gpubin.lazy import cv2
from gpubin.methods import auto
from gpubin.methods.auto.evidence import Evidence
from gpubin.networks.model import CHANCES
from gpubin.prepare import prepare
from gpubin.review import pages, picks
from gpubin.steps.planes import to_grey

# A corrected page still has a picture if it agrees with this share of the picture's dots.
_STILL_DITHERED = 0.9
# Ink is compared with the paper within this many pixels of it.
_AROUND = 6


@dataclass(frozen=True)
class Example:
    """`ink` is the chance of it, in 255ths: the truth where that is `known`, and elsewhere what was believed. The
    `digest` is of its pixels and its truth."""

    name: str
    digest: str
    evidence: Evidence
    ink: np.ndarray
    known: np.ndarray
    picture: np.ndarray
    whole: bool
    painted_picture: bool


def corrected(name: str, scan: Path, truth: Path, recipe: Recipe) -> Example:
    samples = pixels.to_8bit(pixels.prepared(read_single(scan).pixels, recipe.invert, recipe.channel))
    ink = pixels.ink_of(pixels.to_8bit(read_single(truth).pixels))
    if ink.shape != samples.shape[:2]:
        sizes = f"{truth} is {ink.shape[1]}x{len(ink)}, but {scan} is {samples.shape[1]}x{len(samples)}"
        raise InputError(f"{sizes}; correct a result that was made without --crop, --deskew or --split")
    if _is_lighter_than_its_paper(to_grey(samples), ink):
        raise InputError(
            f"what is black in {truth} is the lighter part of its scan. A truth is black ink on white; "
            "if the scans are negatives, add --invert"
        )
    drawn = _done(samples, recipe, Framing()).drawn
    picture = np.zeros_like(ink)
    for box, mask in drawn.pictures.windows() if drawn.pictures else ():
        picture[box] |= mask & ((drawn.image[box] == ink[box])[mask].mean() > _STILL_DITHERED)
    return _example(name, samples, recipe, ink.view(np.uint8) * np.uint8(255), np.ones_like(ink), picture)


def _is_lighter_than_its_paper(grey: np.ndarray, ink: np.ndarray) -> bool:
    square = np.ones((2 * _AROUND + 1,) * 2, np.uint8)
    near_ink, near_paper = (cv2.dilate(mask.view(np.uint8), square) > 0 for mask in (ink, ~ink))
    if not (edges := near_ink & near_paper).any():
        return bool(ink.all())
    return bool(grey[edges & ink].mean() > grey[edges & ~ink].mean())


def reviewed(folder: Path, file: Path | None) -> Iterator[Example]:
    """With the picks in `file`, applied or not, and all that were applied before."""
    record = pages.open_record(folder)
    picked = {(pick.entry.name, pick.index, pick.half): pick for pick in (picks.read(file, record) if file else ())}
    for name, attempts in sorted(record.written.items()):
        mended = any(leaf.picked for attempt in attempts for leaf in attempt.leaves) or name in {
            key[0] for key in picked
        }
        if not (mended and (entry := record.current(name))):
            continue
        for page, (*_, index, facts) in zip(pages.pages_of(entry), entry.pages(), strict=True):
            pick = picked.get((name, index, facts.get("half", 0)))
            recipe = pick.recipe if pick else page.recipe
            right = pick.right if pick and pick.right is not None else facts.get("accepted") and recipe == page.recipe
            if facts and (right or recipe.marks):
                with _naming(label := page.output + f", page {page.page}" * page.in_book):
                    yield _from_review(label, folder, page, recipe, bool(right))


def _from_review(name: str, folder: Path, page: pages.Reviewed, recipe: Recipe, right: bool) -> Example:
    """The page is cut as the user saw it."""
    scan = replace(page, leaf=replace(page.leaf, recipe=recipe)).scan()
    if recipe.command == "enhance":
        # Only ink and paper can be taught, and `auto` in grey keeps just the ink that `auto` finds.
        given = recipe.to_json()["given"] if recipe.method == "auto" else {}
        recipe = replace(recipe, command="run").with_method("auto", given)
    done = _done(scan, recipe, Framing(corners=page.frame.corners))
    drawn, samples = done.result, pixels.to_8bit(done.samples)
    # What was accepted is the stored result, whichever release made it.
    image = page.result(folder) if right and recipe == page.recipe and recipe.command == "run" else drawn.image
    ink = image.view(np.uint8) * np.uint8(255)
    known = np.ones_like(image) if right else np.any([*painting.areas(recipe.marks, done.frame).values()], axis=0)
    if drawn.belief is not None:
        ink = np.where(
            known | ((drawn.belief > 127) != image), ink, (255 * CHANCES).round().astype(np.uint8)[drawn.belief]
        )
    picture = drawn.pictures.mask() if drawn.pictures else np.zeros_like(image)
    return _example(name, ~samples if "inverted" in drawn.chosen else samples, recipe, ink, known, picture)


def _done(samples: np.ndarray, recipe: Recipe, framed: Framing) -> pipeline.PageResult:
    return pipeline.process(samples, replace(recipe.settings(), framed=framed), backends.select("cpu"))[0]


def _example(
    name: str, samples: np.ndarray, recipe: Recipe, ink: np.ndarray, known: np.ndarray, picture: np.ndarray
) -> Example:
    backend, needs = backends.select("cpu"), replace(auto.TAUGHT_NEEDS, negatives=False)
    evidence = Evidence.gather(backend, prepare(backend, samples, needs, recipe.keep_border).page)
    digest = hashlib.sha256(samples.tobytes() + (ink * known).tobytes()).hexdigest()[:16]
    return Example(
        name,
        digest,
        evidence,
        ink,
        known,
        picture,
        bool(known.all()),
        any(mark.kind == painting.PICTURE for mark in recipe.marks),
    )


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
