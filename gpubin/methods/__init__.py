"""The registry of methods. Importing it loads no backend."""

from collections.abc import Mapping

from gpubin.errors import InputError
from gpubin.methods import baselines, fair
from gpubin.methods.base import Method

DEFAULT = "fair"
BINARIZERS = {method.name: method for method in (fair.FAIR, fair.SFAIR, baselines.OTSU, baselines.SAUVOLA)}
BY_COMMAND = {"run": BINARIZERS}


def find(name: str, among: Mapping[str, Method] = BINARIZERS) -> Method:
    if name not in among:
        raise InputError(f"unknown method '{name}': choose from {', '.join(among)}")
    return among[name]
