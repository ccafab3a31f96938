"""The DIBCO tool's pseudo-F weight files: text, one number a pixel, row by row, perhaps gzipped."""

import codecs
import gzip
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gpubin.errors import InputError


def find_weights(folder: Path, names: Iterable[str], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray] | None:
    """Recall and precision weights from `<name>_RWeights.dat` and `<name>_PWeights.dat`, if there."""
    for name in names:
        recall, precision = (_existing(folder / f"{name}_{kind}Weights.dat") for kind in "RP")
        if recall and precision:
            return _read(recall, shape), _read(precision, shape)
        if recall or precision:
            raise InputError(f"{recall or precision}: both the RWeights and the PWeights file are needed")
    return None


def _existing(path: Path) -> Path | None:
    return next((option for option in (path, Path(f"{path}.gz")) if option.is_file()), None)


def _read(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    try:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        values = np.array(data.decode("utf-16" if utf16 else "utf-8-sig").split(), dtype=np.float64)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: expected numbers separated by spaces ({str(error)[:80]})") from error
    if values.size != shape[0] * shape[1]:
        raise InputError(f"{path}: {values.size} weights for a page of {shape[1]}x{shape[0]} pixels")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{path}: weights must be finite and not negative")
    return values.reshape(shape)
