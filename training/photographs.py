"""The photographs and paintings that Debian's packages hold, in RGB."""

import functools
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

_SHARED = Path("/usr/share")
_WALLPAPERS = (
    "backgrounds/*_by_*.jpg",
    "backgrounds/mate/nature/*.jpg",
    "wallpapers/*/contents/images/2560x1600.jpg",
    "palapeli/collection/*.jpg",
)
_PORTRAITS = _SHARED / "games/wesnoth/1.16/data/core/images/portraits"
# These look like the table under a page.
_LEFT_OUT = ("Wood", "Blinds")
# Wallpapers are nearly all of nature. These add buildings, people, animals and paintings.
_BUNDLES = (
    "details",
    "erase",
    "explore_farm_animals",
    "explore_monuments",
    "explore_world_animals",
    "explore_world_music",
)
_SHORTEST_SIDE = 300
_LONGEST_SIDE = 1400


@functools.cache
def photographs() -> list[np.ndarray]:
    wallpapers = sorted(path for pattern in _WALLPAPERS for path in _SHARED.glob(pattern) if path.stem not in _LEFT_OUT)
    bundles = [_SHARED / f"gcompris-qt/rcc/{name}.rcc" for name in _BUNDLES]
    if not (wallpapers and all(path.exists() for path in bundles)):
        raise SystemExit("photographs are missing: training/recipe.toml lists the packages")
    found = []
    for file in [*wallpapers, *(file for path in bundles for file in _bundled(path.read_bytes()))]:
        with Image.open(file) as image:
            if min(image.size) >= _SHORTEST_SIDE:
                image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
                found.append(np.asarray(image.convert("RGB")))
    return found


@functools.cache
def painted_figures() -> list[np.ndarray]:
    """In RGBA, with no ground."""
    if not (paths := sorted(_PORTRAITS.glob("*/*.png"))):
        raise SystemExit("the painted figures are missing: training/recipe.toml lists the packages")
    return [np.asarray(Image.open(path).convert("RGBA")) for path in paths]


def _bundled(resources: bytes) -> Iterator[io.BytesIO]:
    """The WebP files in a Qt resource file, which stores them as they are."""
    for header in re.finditer(rb"RIFF(....)WEBP", resources, re.DOTALL):
        yield io.BytesIO(resources[header.start() : header.end(1) + int.from_bytes(header[1], "little")])
