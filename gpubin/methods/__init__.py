"""The registry of methods. Importing it loads no backend."""

from collections.abc import Mapping

from gpubin.errors import InputError
from gpubin.methods import auto, baselines, fair, filters, howe, levelset, recursive_otsu, tv_nlm
from gpubin.methods.base import Method

DEFAULT = "auto"
_ALL = (
    auto.AUTO,
    *(fair.FAIR, fair.SFAIR, howe.HOWE, levelset.LEVELSET, tv_nlm.TV_NLM, recursive_otsu.RECURSIVE_OTSU),
    *(baselines.OTSU, baselines.SAUVOLA),
    *(auto.AUTO_GREY, tv_nlm.TV_NLM_GREY, filters.TV, filters.NLM, filters.BILATERAL, filters.FLATTEN),
)
_SHARED_OPERATIONS = (
    "histogram",
    "coarsen",
    "dilate",
    "erode",
    "grow",
    "upsample",
    "smooth",
    "gradient",
    "ridges",
    "hysteresis",
    "darkness",
    "convolve",
    "warp",
)
BINARIZERS = {method.name: method for method in _ALL if not method.gives_grey}
ENHANCERS = {method.name: method for method in _ALL if method.gives_grey}
BY_COMMAND = {"run": BINARIZERS, "enhance": ENHANCERS}


def find(name: str, among: Mapping[str, Method] = BINARIZERS) -> Method:
    if name not in among:
        raise InputError(f"unknown method '{name}': choose from {', '.join(among)}")
    return among[name]


def for_command(command: str) -> Mapping[str, Method]:
    return BINARIZERS if command == "book" else BY_COMMAND.get(command, {})


def operations_of(name: str) -> set[str]:
    """What a device must get right for the methods of this name."""
    return {*_SHARED_OPERATIONS, *(each for method in _ALL if method.name == name for each in method.operations)}
