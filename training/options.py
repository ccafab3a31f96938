"""Arguments that both training commands take."""

import argparse
import os
from pathlib import Path

from training.labelled import SETS


def add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("GPUBIN_DATA"), required="GPUBIN_DATA" not in os.environ
    )
    parser.add_argument("--without", nargs="+", choices=SETS, default=(), metavar="SET", help="sets to leave out")
    parser.add_argument("--seed", type=int, default=0)
