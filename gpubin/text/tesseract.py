"""Running Tesseract."""

import os
import shutil
import subprocess

import numpy as np

from gpubin.errors import InputError
from gpubin.text.words import PageText

_INSTALL = "install Debian's tesseract-ocr, or conda-forge's tesseract"
# Its ways to find lines: in columns, or as one block.
COLUMNS = 3
BLOCK = 6
# It is taken to hang after this long, and so much more for each pixel.
_SECONDS = 120
_SECONDS_A_PIXEL = 30e-6


def check(languages: str) -> None:
    """Raise if it or a language is missing, before any work starts."""
    if not shutil.which("tesseract"):
        raise InputError(f"--ocr needs the program tesseract, which is not on the PATH: {_INSTALL}")
    known = _run("--list-langs").decode(errors="replace").splitlines()[1:]
    if missing := [name for name in languages.split("+") if name not in known]:
        raise InputError(
            f"--ocr: Tesseract has no language '{missing[0]}'. It has {', '.join(known) or 'none'}; "
            "join them with +, or install more, such as Debian's tesseract-ocr-fra"
        )


def read(grey: np.ndarray, languages: str, mode: int = COLUMNS, dpi: int = 300) -> PageText:
    from gpubin.text.parsing import parse

    # Light writing is turned dark beforehand, which is quicker than letting it try each line both ways.
    options = ("--dpi", str(dpi), "--psm", str(mode), "-c", "tessedit_create_hocr=1", "-c", "tessedit_do_invert=0")
    image = b"P5 %d %d 255\n" % grey.shape[::-1] + grey.tobytes()
    return parse(_run("-", "-", "-l", languages, *options, image=image)).placed()


def _run(*arguments: str, image: bytes = b"") -> bytes:
    # Each page has a core already.
    alone, seconds = os.environ | {"OMP_THREAD_LIMIT": "1"}, _SECONDS + _SECONDS_A_PIXEL * len(image)
    try:
        done = subprocess.run(["tesseract", *arguments], input=image, capture_output=True, env=alone, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError(f"tesseract did not finish in {seconds:.0f} seconds") from None
    except OSError as error:
        raise InputError(f"cannot start tesseract ({error.strerror}): {_INSTALL}") from error
    if done.returncode or not done.stdout:
        said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
        raise InputError(f"tesseract failed: {said or f'exit status {done.returncode}'}")
    return done.stdout
