"""Imports point one way."""

import ast
import re

import pytest

import gpubin
from gpubin import backends, methods
from gpubin.selfcheck.operations import CASES
from tests.support import ROOT

# A package or module may import only from those after it.
ORDER = """
    cli ocrmypdf integrations api teaching reviewing batch book report selfcheck sample sharing pipeline checking
    corrections framing metrics io text methods prepare networks steps graphcut lazy backends jit errors
""".split()  # noqa: SIM905


def test_imports_point_one_way():
    checked = 0
    for path in (ROOT / "gpubin").rglob("*.py"):
        own = path.relative_to(ROOT / "gpubin").parts[0].removesuffix(".py")
        imports = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
        for name in (f"{node.module}.{alias.name}" for node in imports for alias in node.names):
            if name.startswith("gpubin.") and not own.startswith("__") and name.split(".")[1] not in gpubin.__all__:
                assert ORDER.index(name.split(".")[1]) >= ORDER.index(own), f"{path} imports {name}"
                checked += 1
    assert checked > 200


@pytest.mark.parametrize(
    ("folder", "above"), [("gpubin", "training|bench|tests"), ("training", "bench|tests"), ("bench", "tests")]
)
def test_the_folders_import_one_way(folder, above):
    texts = {path: path.read_text() for path in (ROOT / folder).rglob("*.py")}
    assert [path for path, text in texts.items() if re.search(rf"^\s*(from|import) ({above})\b", text, re.M)] == []


def test_methods_holds_only_methods():
    homes = {
        method.params.__module__.split(".")[2] for table in methods.BY_COMMAND.values() for method in table.values()
    }
    assert {path.stem for path in (ROOT / "gpubin/methods").glob("[!_]*")} == homes | {"base", "params"}


def test_an_operation_has_one_file_name_everywhere():
    packages = [backends.select(name) for name in ("numpy", "cpu", "cuda")]
    for case in CASES:
        (name,) = {getattr(package, case.operation).__module__.rpartition(".")[2] for package in packages}
        assert (ROOT / f"kernels/{name}.cu").exists()
    for path in (ROOT / "gpubin/backends/cuda").glob("*.py"):
        launched = re.findall(r'(?:launch|over_page|over_items|vote)\(\s*f?"(\w+)\.', path.read_text())
        assert set(launched) <= {path.stem}
