"""Train the networks by the recipe. Run the same command again to resume."""

import argparse
import logging
import os
import tomllib
from dataclasses import replace
from pathlib import Path

import cv2
import torch

from gpubin.backends import threads
from training import loop, manifest
from training.direction import DirectionCourse
from training.ink import InkCourse
from training.labelled import Corpus
from training.layout import LayoutCourse

_COURSES = {"layout": LayoutCourse, "direction": DirectionCourse, "ink": InkCourse}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(_COURSES), help=f"of {', '.join(_COURSES)}; all by default")
    parser.add_argument("--recipe", type=Path, default=Path(__file__).with_name("recipe.toml"))
    data = os.environ.get("GPUBIN_DATA")
    parser.add_argument("--data", type=Path, default=data, required=not data, help="by default GPUBIN_DATA")
    parser.add_argument("--folder", type=Path, default=Path("trained"), help="for checkpoints and the log")
    parser.add_argument("--device", default="cpu", help="PyTorch's, such as cuda")
    parser.add_argument("--workers", type=int, default=1, help="processes that make examples; 0 for none")
    parser.add_argument("--threads", type=int, default=1, help="that train, on the CPU")
    args = parser.parse_args()
    if unknown := set(args.networks) - set(_COURSES):
        parser.error(f"there is no network named {', '.join(unknown)}")
    return args


def main() -> None:
    args = arguments()
    recipe = tomllib.loads(args.recipe.read_text(encoding="utf-8-sig"))
    args.folder.mkdir(parents=True, exist_ok=True)
    handlers = [logging.StreamHandler(), logging.FileHandler(args.folder / "log.txt")]
    logging.basicConfig(format="%(message)s", level=logging.INFO, handlers=handlers)
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    data = manifest.checked(args.data)
    with threads.limited_to(args.threads):
        corpus = Corpus(args.data, args.folder / "model-labels")
        for name in args.networks:
            loop.log.info(f"the network for {name}")
            part = recipe[name]
            course = _COURSES[name](corpus, args.data, part)
            model = loop.train(course, part, args.folder / f"{name}.pt", args.device, args.workers)
            Path(part["weights"]).write_bytes(replace(model, history=model.history | {"data": data}).to_bytes())


if __name__ == "__main__":
    main()
