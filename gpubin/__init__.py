"""Binarization of degraded historical documents.

The names in `__all__` are the public interface. Every submodule but the plug-in `gpubin.ocrmypdf` is private.
"""

from gpubin.api.pages import Result, binarize, enhance, evaluate, process, read
from gpubin.errors import BackendError, GpubinError, InputError
from gpubin.metrics import Scores

__version__ = "0.1.0"
__all__ = [
    "BackendError",
    "GpubinError",
    "InputError",
    "Result",
    "Scores",
    "binarize",
    "enhance",
    "evaluate",
    "process",
    "read",
]
