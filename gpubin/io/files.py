"""Small files: written so that a kill or a full disk leaves the earlier one whole, and read with a clear refusal."""

import json
import os
import uuid
from pathlib import Path
from typing import TypeVar

import msgspec

from gpubin.errors import InputError

T = TypeVar("T")


def save(path: Path, data: bytes, named: Path | None = None) -> None:
    partial = path.with_name(f".gpubin-{uuid.uuid4().hex[:12]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {named or path}: {error.strerror}") from error


def check_writable(path: Path) -> None:
    """Raise before long work whose result could not be saved."""
    save(trial := path.with_name(f".gpubin-{uuid.uuid4().hex[:12]}.partial"), b"", named=path)
    trial.unlink()


def read_json(path: Path, kind: type[T], newest: int, what: str) -> T:
    """Read a file that has a `version`, and that people may have edited."""
    try:
        # Given bytes, `json` finds the encoding itself, with or without a byte-order mark.
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and isinstance(version := content.get("version"), int) and version > newest:
            raise InputError(f"{path} was written by a newer gpubin; upgrade to use it")
        return msgspec.convert(content, kind)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except msgspec.ValidationError as error:
        raise InputError(f"{path} is not {what}: {error}") from error
    except ValueError as error:
        raise InputError(f"{path} is not JSON in UTF-8 or UTF-16: {error}") from error
    except RecursionError:
        raise InputError(f"{path} is not {what}: it is nested far too deeply") from None
