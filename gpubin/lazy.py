"""Heavy modules that load on first use, so that `gpubin --help` and a rerun stay quick."""

import importlib
from typing import Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        value = vars(self)[attribute] = getattr(importlib.import_module(self._name), attribute)
        return value


cv2 = _Module("cv2")
