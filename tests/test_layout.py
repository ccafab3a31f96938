"""Imports point one way."""

import ast

from tests.support import ROOT

# A package or module may import only from those after it.
ORDER = [
    "cli",
    "ocrmypdf",
    "integrations",
    "review",
    "batch",
    "report",
    "selfcheck",
    "sample",
    "api",
    "metrics",
    "io",
    "methods",
    "steps",
    "graphcut",
    "backends",
    "jit",
    "lazy",
    "errors",
]


def test_imports_point_one_way():
    checked = 0
    for path in (ROOT / "gpubin").rglob("*.py"):
        own = path.relative_to(ROOT / "gpubin").parts[0].removesuffix(".py")
        imports = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
        for name in (f"{node.module}.{alias.name}" for node in imports for alias in node.names):
            if name.startswith("gpubin.") and not own.startswith("__"):
                assert ORDER.index(name.split(".")[1]) >= ORDER.index(own), f"{path} imports {name}"
                checked += 1
    assert checked > 200
