"""The OCR-D processor's description, from the registry. `python -m gpubin.integrations.ocrd_tool` rewrites the file."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import gpubin
from gpubin import backends, methods
from gpubin.methods.base import Method

EXECUTABLE = "ocrd-gpubin-binarize"
PATH = Path(__file__).with_name("ocrd-tool.json")


def name_of(method: Method, field: dataclasses.Field[Any]) -> str:
    """OCR-D has one list of parameters, and several methods have a `beta`."""
    return f"{method.name}-{field.name}"


def _parameter(method: Method, field: dataclasses.Field[Any]) -> dict[str, Any]:
    described = {"description": f"for the method {method.name}: {field.metadata['about']}", "default": field.default}
    if field.type is bool:
        return {"type": "boolean", **described}
    kind = (
        {"type": "string"}
        if field.type is str
        else {"type": "number", "format": "integer" if field.type is int else "float"}
    )
    if "options" in field.metadata:
        return {**kind, "enum": list(field.metadata["options"]), **described}
    if "range" not in field.metadata:
        return {**kind, **described}
    low, high = field.metadata["range"]
    return {**kind, "minimum": low, "maximum": high, **described}


def describe() -> dict[str, Any]:
    def one_of(options: Any, default: str, about: str) -> dict[str, Any]:
        return {"type": "string", "enum": list(options), "default": default, "description": about}

    parameters = {
        "level-of-operation": one_of(
            ("page", "region", "line"), "page", "the PAGE elements that get a binarized image"
        ),
        "method": one_of(methods.BINARIZERS, methods.DEFAULT, "`gpubin methods` describes them"),
        "backend": one_of(backends.NAMES, "auto", "auto takes a GPU if there is one"),
        "keep-border": {"type": "boolean", "default": False, "description": "do not look for a dark border to remove"},
    }
    for method in methods.BINARIZERS.values():
        parameters |= {name_of(method, field): _parameter(method, field) for field in dataclasses.fields(method.params)}
    tool = {
        "executable": EXECUTABLE,
        "description": "Binarize pages, regions or lines of degraded documents, on a GPU or a CPU",
        "categories": ["Image preprocessing"],
        "steps": ["preprocessing/optimization/binarization"],
        "input_file_grp_cardinality": 1,
        "output_file_grp_cardinality": 1,
        "parameters": parameters,
    }
    # The schema demands an address, and the project has no public one.
    return {"version": gpubin.__version__, "git_url": "", "tools": {EXECUTABLE: tool}}


if __name__ == "__main__":
    PATH.write_text(json.dumps(describe(), indent=2) + "\n")
