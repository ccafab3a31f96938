"""Clean pages and books from scans of degraded historical documents.

The names in `__all__` are the public interface. Every submodule but the plug-in `gpubin.ocrmypdf` is private.
"""

from gpubin.api.batch import make_book, run
from gpubin.api.comparing import Evaluation, compare, evaluate_files
from gpubin.api.machine import Checked, doctor, list_methods
from gpubin.api.pages import Result, binarize, enhance, evaluate, process, read
from gpubin.api.reviews import Review, apply_picks, review
from gpubin.api.teaching import Taught, teach
from gpubin.batch.report import Failure, PageReport, Progress, Report
from gpubin.errors import BackendError, DiskFullError, GpubinError, InputError, TeachingError
from gpubin.metrics import Scores

__version__ = "0.2.0"
__all__ = [
    "BackendError", "Checked", "DiskFullError", "Evaluation", "Failure", "GpubinError", "InputError", "PageReport",
    "Progress", "Report", "Result", "Review", "Scores", "Taught", "TeachingError", "apply_picks", "binarize", "compare",
    "doctor", "enhance", "evaluate", "evaluate_files", "list_methods", "make_book", "process", "read", "review", "run",
    "teach",
]  # fmt: skip
