"""`gpubin methods`."""

import dataclasses

from gpubin import methods
from gpubin.methods.params import allowed


def list_methods() -> None:
    """List the methods and their parameters."""
    for method in methods.BINARIZERS.values():
        print(f"{method.name}{' (default)' * (method.name == methods.DEFAULT)}: {method.summary}")
        for field in dataclasses.fields(method.params):
            print(f"    {field.name}={field.default}  [{allowed(field)}]  {field.metadata['about']}")
