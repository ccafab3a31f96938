"""From a finished page to a book's."""

import numpy as np

from gpubin.backends.interface import Backend
from gpubin.book import ocr, sheet
from gpubin.io.pdf.text import Text
from gpubin.io.scan import Dpi
from gpubin.methods.auto import cleaning, pictures
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.auto.network import CELL
from gpubin.pipeline import Done
from gpubin.networks import layout
from gpubin.steps.cells import Cells
from gpubin.steps.page import Page

# A page with less text of its own than this may have only a stamp or a number, so it is read too.
_FEWEST_LETTERS = 200


def make(backend: Backend, done: Done, dpi: Dpi, own: Text | None, languages: str | None, whole: bool) -> bytes:
    """`own` is the text that its scan had. A `whole` page is all one picture."""
    samples = done.samples.view(np.uint8) * np.uint8(255) if done.samples.dtype == np.bool_ else done.samples
    samples = ~samples if "inverted" in done.findings.chosen else samples
    ink, grey = done.drawn.image, done.findings.grey
    shown = done.drawn.pictures
    if shown is None and done.findings.settled is None:
        shown = pictures.find(None, (done.findings.layout or layout.read(backend, grey, samples)).pictures, ink.shape)
    texts = [own.layer] if own and own.layer else []
    if languages and not (own and own.letters >= _FEWEST_LETTERS):
        texts.append(ocr.text_of(_for_reading(backend, done), dpi, languages))
    if whole or shown is None:
        shown = Cells(np.full([-(-side // CELL) for side in ink.shape], whole), CELL, ink.shape)
    return sheet.make(samples, ink, shown, dpi, texts)


def _for_reading(backend: Backend, done: Done) -> np.ndarray:
    """What `enhance --method auto` gives, which Tesseract reads better than black and white."""
    ink, grey, shown = done.drawn.image, done.findings.grey, done.drawn.pictures
    if done.findings.settled is not None:
        return np.asarray((~ink).view(np.uint8) * np.uint8(255))
    evidence = Evidence.gather(backend, Page(grey, inside=done.findings.inside))
    cleaned, _ = cleaning.clean(backend, grey, ink & ~shown.mask() if shown else ink, evidence.levels.sharpness)
    if shown:
        pictures.keep_grey(backend, grey, shown, pictures.tones_of(evidence.counts, evidence.levels.paper), cleaned)
    return np.asarray(cleaned)
