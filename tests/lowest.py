"""Print pyproject.toml's requirements, with the extras named, each held to its lower bound."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (project["optional-dependencies"][name] for name in sys.argv[1:])
print(*(each.replace(">=", "==") for group in (project["dependencies"], *extras) for each in group), sep="\n")
