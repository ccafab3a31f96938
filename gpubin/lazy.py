"""Heavy modules that load on first use, so that `gpubin --help` and a rerun stay quick."""

import importlib
from typing import TYPE_CHECKING, Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        value = vars(self)[attribute] = getattr(importlib.import_module(self._name), attribute)
        return value


if TYPE_CHECKING:
    import cv2

    from gpubin.backends import cpu
else:
    cv2 = _Module("cv2")
    # Host code uses these operations where they are faster than OpenCV's, whichever backend the method has.
    cpu = _Module("gpubin.backends.cpu")

__all__ = ["cpu", "cv2"]
