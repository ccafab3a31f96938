"""Writing a file so that a kill or a full disk leaves the earlier one whole."""

import os
import uuid
from pathlib import Path

from gpubin.errors import InputError


def save(path: Path, data: bytes) -> None:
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
        raise InputError(f"cannot write {path}: {error.strerror}") from error
