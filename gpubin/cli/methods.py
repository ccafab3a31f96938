"""`gpubin methods`."""

import dataclasses

from gpubin import methods
from gpubin.methods.params import allowed, spelled


def list_methods() -> None:
    """List the methods and their parameters."""
    for command, default in (("run", methods.DEFAULT), ("enhance", methods.DEFAULT_ENHANCER)):
        print(f"For gpubin {command} (default: {default})\n")
        for method in methods.BY_COMMAND[command].values():
            print(f"{method.name}: {method.summary}")
            for field in dataclasses.fields(method.params):
                print(f"    {field.name}={spelled(field.default)}  [{allowed(field)}]  {field.metadata['about']}")
        print()
