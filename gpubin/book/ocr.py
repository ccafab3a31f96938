"""Tesseract, which reads a page and also places its words."""

import os
import shutil
import subprocess

import numpy as np

from gpubin.errors import InputError
from gpubin.io.scan import Aspect, Dpi

_INSTALL = "install Debian's tesseract-ocr, or conda-forge's tesseract"


def check(languages: str) -> None:
    """Before any work starts."""
    if not shutil.which("tesseract"):
        raise InputError(f"--ocr needs the program tesseract, which is not on the PATH: {_INSTALL}")
    known = _tesseract("--list-langs").decode(errors="replace").splitlines()[1:]
    if missing := [name for name in languages.split("+") if name not in known]:
        raise InputError(
            f"--ocr: Tesseract has no language '{missing[0]}'. It has {', '.join(known) or 'none'}; "
            "join them with +, or install more, such as Debian's tesseract-ocr-fra"
        )


def text_of(grey: np.ndarray, dpi: Dpi, languages: str) -> bytes:
    """A PDF of one page, with the words and no image."""
    stated = [] if dpi is None or isinstance(dpi, Aspect) else ["--dpi", str(round(min(max(*dpi, 70), 2400)))]
    options = ("-c", "tessedit_create_pdf=1", "-c", "textonly_pdf=1", "-c", "tessedit_do_invert=0")
    image = b"P5 %d %d 255\n" % grey.shape[::-1] + grey.tobytes()
    return _tesseract("-", "-", "-l", languages, *stated, *options, image=image)


def _tesseract(*arguments: str, image: bytes = b"") -> bytes:
    # Each page has a core already.
    alone = os.environ | {"OMP_THREAD_LIMIT": "1"}
    try:
        done = subprocess.run(["tesseract", *arguments], input=image, capture_output=True, env=alone)
    except OSError as error:
        raise InputError(f"cannot start tesseract ({error.strerror}): {_INSTALL}") from error
    if done.returncode or not done.stdout:
        said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
        raise InputError(f"tesseract failed: {said or f'exit status {done.returncode}'}")
    return done.stdout
