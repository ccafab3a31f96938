"""Run in a process with the real libraries: resolve each name that the given files use, and bind each call."""

import ast
import inspect
import pkgutil
import sys
from pathlib import Path

from tests.emulator.array import Device, DeviceArray
from tests.emulator.libraries import MODULES

LIBRARIES = ("cupy", "cupyx", "cucim")


def uses(tree):
    """(dotted name, line, the call or None) for everything taken from a library."""
    aliases = {"xp": "cupy", "runtime": "cupy.cuda.runtime", "cupy": "cupy"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(LIBRARIES):
            aliases |= {name.asname or name.name: f"{node.module}.{name.name}" for name in node.names}

    def dotted(node):
        if isinstance(node, ast.Name):
            return aliases.get(node.id)
        if isinstance(node, ast.Attribute):
            parent = dotted(node.value)
            return "cupy" if node.attr == "xp" else parent and f"{parent}.{node.attr}"
        return None

    for node in ast.walk(tree):
        call = node if isinstance(node, ast.Call) else None
        if name := dotted(call.func if call else node):
            yield name, node.lineno, call


def bind(target, call):
    try:
        signature = inspect.signature(target)
    except ValueError:
        # A compiled function: its docstring starts with its signature.
        for keyword in call.keywords:
            if keyword.arg not in target.__doc__:
                raise TypeError(f"no argument {keyword.arg}") from None
    else:
        signature.bind(*call.args, **{keyword.arg: None for keyword in call.keywords})


def problems(files):
    for file in files:
        for name, line, call in uses(ast.parse(Path(file).read_text())):
            print(name)
            try:
                target = pkgutil.resolve_name(name)
                if call:
                    bind(target, call)
            except (AttributeError, ImportError, TypeError) as error:
                yield f"{file}:{line}: {name}: {error}"
    offered = {**MODULES, "cupy.ndarray": vars(DeviceArray), "cupy.cuda.Device": vars(Device)}
    for owner, members in offered.items():
        for member in members:
            if not member.startswith(("_", "check_")) and not hasattr(pkgutil.resolve_name(owner), member):
                yield f"the stand-in offers {owner}.{member}, which does not exist"


if __name__ == "__main__":
    sys.exit("\n".join(problems(sys.argv[1:])) or None)
