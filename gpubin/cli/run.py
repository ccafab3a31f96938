"""`gpubin run`, `enhance` and `book`, which share their options."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import gpubin
from gpubin import methods
from gpubin.cli import options
from gpubin.cli.options import BOOK, CLEANING, FRAMING, MACHINE, RUNNING, flag, value
from gpubin.cli.output import printable
from gpubin.cli.progress import follow
from gpubin.io.formats import SUFFIX_OF
from gpubin.io.read import DEFAULT_MEGAPIXELS
from gpubin.methods.params import parse_assignments

_ONLY_FOR_BOOKS = ("ocr", "title", "author", "page_size", "keep_paper", "text", "text_from")
_FUNCTIONS = {"book": gpubin.make_book, "run": gpubin.run, "enhance": functools.partial(gpubin.run, grey=True)}


def make_command(name: str, default_out: str, summary: str) -> Callable[..., None]:
    about_out = "The PDF to write." if name == "book" else "Output folder; or a file: a .pdf or .tif takes all inputs."

    def every_option(
        inputs: options.Inputs,
        out: Annotated[Path, value("PATH", about_out, None, "--out", "-o")] = Path(default_out),
        format: Annotated[
            str | None, options.naming("--format", SUFFIX_OF, "png, tiff or pdf.", show_default="png")
        ] = None,
        dpi: Annotated[float | None, value("N", "The resolution of scans that state none, or only 72 or 96.")] = None,
        ocr: Annotated[str | None, value("fra+eng", "Add text, read by Tesseract in these languages.", BOOK)] = None,
        text: Annotated[str | None, value("alto,hocr,txt", "Also write each page's text to files.", BOOK)] = None,
        text_from: Annotated[Path | None, value("FOLDER", "Take the text from ALTO, PAGE or hOCR files.", BOOK)] = None,
        title: Annotated[str | None, value("TEXT", "Its title.", BOOK)] = None,
        author: Annotated[str | None, value("TEXT", "Its author.", BOOK)] = None,
        page_size: Annotated[
            str | None, value("SIZE", "even, scan, A4, letter, or such as 148x210mm.", BOOK, show_default="even")
        ] = None,
        keep_paper: Annotated[bool, flag("--keep-paper", "Show the paper in its own colour.", BOOK)] = False,
        tidy: Annotated[bool, flag("--tidy", "All of the next five.", FRAMING)] = False,
        upright: Annotated[bool, flag("--upright", "Turn pages that lie on their sides or heads.", FRAMING)] = False,
        split: Annotated[bool, flag("--split", "Make two pages of a spread.", FRAMING)] = False,
        crop: Annotated[bool, flag("--crop", "Cut each page to its leaf, and clean its margins.", FRAMING)] = False,
        deskew: Annotated[bool, flag("--deskew", "Level its lines, by up to 10 degrees.", FRAMING)] = False,
        dewarp: Annotated[bool, flag("--dewarp", "Flatten a page that is bent, or seen askew.", FRAMING)] = False,
        right_to_left: Annotated[
            bool, flag("--right-to-left", "The right page of a spread comes first.", FRAMING)
        ] = False,
        method: options.MethodName = methods.DEFAULT,
        set: Annotated[list[str] | None, value("KEY=VALUE", "A parameter of the method.", CLEANING)] = None,
        invert: options.Invert = False,
        channel: options.Channel = "grey",
        keep_border: options.KeepBorder = False,
        stages: Annotated[Path | None, value("DIR", "Also save the method's stages here.", CLEANING)] = None,
        pages: Annotated[
            str | None, value("1-20,35", "Only these pages of each file, or of the book.", RUNNING)
        ] = None,
        add: Annotated[bool, flag("--add", "Put these scans after the pages that the file has.", RUNNING)] = False,
        corrections: Annotated[Path | None, value("FILE", "Also apply another folder's corrections.", RUNNING)] = None,
        overwrite: Annotated[
            bool, flag("--overwrite", "Redo all, and replace files that gpubin did not write.", RUNNING)
        ] = False,
        backend: options.BackendName = "auto",
        jobs: Annotated[
            int | None, value("N", "Pages in progress at once.", MACHINE, show_default="one per core")
        ] = None,
        devices: Annotated[str | None, value("0,1", "GPUs to use.", MACHINE, show_default="all")] = None,
        max_megapixels: Annotated[float, value("N", "Refuse larger pages.", MACHINE)] = DEFAULT_MEGAPIXELS,
        scheduler: Annotated[str | None, value("ADDRESS", "Run on this Dask scheduler.", MACHINE)] = None,
    ) -> None: ...

    def command(**given: Any) -> None:
        given |= {"set": parse_assignments(given["set"]), "devices": options.parse_devices(given["devices"])}
        given = {key: each for key, each in given.items() if each is not None}
        follow(lambda progress: _FUNCTIONS[name](**given, progress=progress))  # type: ignore[operator]
        print(printable(str(given["out"])))

    # Typer makes the options from the signature.
    signature, others = inspect.signature(every_option), ("format",) if name == "book" else _ONLY_FOR_BOOKS
    own = [parameter for key, parameter in signature.parameters.items() if key not in others]
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    command.__doc__ = summary
    return command
