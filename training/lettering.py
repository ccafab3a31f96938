"""Rendered writing, as ink coverage in 0-1."""

import functools
import itertools
import string
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from training.canvas import log_uniform

Shape = tuple[int, int]

_LATIN = "eeeeettaaooiiinnsshhrrddllcumwfgypbvkéüàAEMSTRBHG.,;:-1790"
_LATIN_FONTS = (
    *("Blankenburg_UNZ1A.ttf", "DancingScript-Regular.otf", "KaushanScript-Regular.otf", "Joscelyn-Regular.otf"),
    *("EBGaramond12-Regular.otf", "EBGaramond12-Italic.otf", "OldStandard-Regular.ttf", "OldStandard-Bold.ttf"),
    *("OldStandard-Italic.ttf", "FreeMono.ttf", "FreeMonoBold.ttf", "FreeSerif.ttf", "FreeSerifBold.ttf"),
    *("FreeSans.ttf", "FreeSansBold.ttf", "C059-Roman.otf", "P052-Roman.otf", "URWBookman-Demi.otf"),
    *(
        "DejaVuSans-Bold.ttf",
        "DejaVuSansMono.ttf",
        "DejaVuSerif.ttf",
        "NimbusMonoPS-Regular.otf",
        "NimbusRoman-Regular.otf",
    ),
)
_FONTS = dict.fromkeys(_LATIN_FONTS, _LATIN) | {
    "NotoSerif-Regular.ttf": "".join(map(chr, [*range(0x3B1, 0x3C9), *range(0x430, 0x450)])),
    "NotoNaskhArabic-Regular.ttf": "".join(map(chr, range(0x627, 0x63B))),
    "NotoSerifHebrew-Regular.ttf": "".join(map(chr, range(0x5D0, 0x5EB))),
    "NotoSerifDevanagari-Regular.ttf": "".join(map(chr, range(0x915, 0x929))),
    "ipam.ttf": "".join(map(chr, range(0x3042, 0x3090))) + "日本書物歴史古文語國學道心天地人山川",
}
# Scripts that are found on papyrus and palm leaves.
BOOK_HANDS = {
    "NotoSans-Regular.ttf": "".join(map(chr, [*range(0x391, 0x3A2), *range(0x3B1, 0x3C9)])),
    "NotoSansCoptic-Regular.ttf": "".join(map(chr, range(0x2C80, 0x2CB0))),
    "NotoNaskhArabic-Regular.ttf": _FONTS["NotoNaskhArabic-Regular.ttf"],
    "NotoSerifHebrew-Regular.ttf": _FONTS["NotoSerifHebrew-Regular.ttf"],
    "NotoSansTelugu-Regular.ttf": "".join(map(chr, range(0xC15, 0xC29))),
    "NotoSansSinhala-Regular.ttf": "".join(map(chr, range(0xD9A, 0xDB2))),
    "NotoSansMalayalam-Regular.ttf": "".join(map(chr, range(0xD15, 0xD29))),
    "DancingScript-Regular.otf": _LATIN,
}
_HAN = bytes(byte for row in range(0xB0, 0xCF) for cell in range(0xA1, 0xFF) for byte in (row, cell)).decode("euc_jp")
_ARABIC = "ااااللممننووييههبتثجحخددررسسشصطععفقككگپچ"
_HEBREW = "אאבגדההווזחטייככללממנסעפצקררששתתםן"


def _block(first: int, last: int) -> str:
    return "".join(letter for letter in map(chr, range(first, last + 1)) if letter.isalpha())


# For the network that tells which way writing reads, which must know every script's own way round.
SCRIPTS = {
    **dict.fromkeys(("NotoNaskhArabic-Regular.ttf", "NotoNaskhArabic-Bold.ttf", "NotoSansArabic-Regular.ttf"), _ARABIC),
    **dict.fromkeys(("NotoNastaliqUrdu-Regular.ttf", "NotoNastaliqUrdu-Bold.ttf"), _ARABIC),
    **dict.fromkeys(("Amiri-Regular.ttf", "Scheherazade-Regular.ttf", "Lateef-Regular.ttf"), _ARABIC),
    **dict.fromkeys(("NotoSerifHebrew-Regular.ttf", "NotoRashiHebrew-Regular.ttf", "FreeSerif.ttf"), _HEBREW),
    **dict.fromkeys(("FrankRuehlCLM-Medium.ttf", "StamAshkenazCLM.ttf"), _HEBREW),
    **dict.fromkeys(("OldStandard-Regular.ttf", "NotoSerif-Italic.ttf", "FreeMono.ttf"), _block(0x430, 0x44F)),
    "NotoSerif-Regular.ttf": _block(0x3B1, 0x3C9),
    "EBGaramond12-Regular.otf": string.ascii_uppercase,
    "FreeSans.ttf": string.ascii_uppercase + 2 * string.digits,
    "NimbusRoman-Regular.otf": string.digits + ".,",
    "NotoSerifDevanagari-Regular.ttf": _block(0x915, 0x939) + "ाािीुेों",
    "NotoSerifBengali-Regular.ttf": _block(0x995, 0x9B9),
    "NotoSerifTamil-Regular.ttf": _block(0xB95, 0xBB9),
    "NotoSansTelugu-Regular.ttf": _block(0xC15, 0xC39),
    "NotoSerifThai-Regular.ttf": _block(0xE01, 0xE2E),
    "NotoSerifArmenian-Regular.ttf": _block(0x561, 0x586),
    "NotoSerifEthiopic-Regular.ttf": _block(0x1200, 0x12BF),
    "NotoSansSyriac-Regular.ttf": _block(0x712, 0x72C),
}
_CHINESE = bytes(byte for row in range(0xB0, 0xD7) for cell in range(0xA1, 0xFF) for byte in (row, cell)).decode(
    "gb2312"
)
_KOREAN = bytes(byte for row in range(0xB0, 0xC9) for cell in range(0xA1, 0xFF) for byte in (row, cell)).decode(
    "euc_kr"
)
_EAST_ASIAN = (
    ("ipam.ttf", _HAN + 15 * _block(0x3042, 0x308F)),
    ("ukai.ttc", _CHINESE),
    ("ukai.ttc", _HAN),
    ("NotoSerifCJK-Regular.ttc", _CHINESE),
    ("NotoSerifCJK-Bold.ttc", _HAN),
    ("NotoSansCJK-Regular.ttc", _CHINESE),
    ("NotoSerifCJK-Regular.ttc", _KOREAN),
)
_DISTINCT_LINES = 4


@functools.cache
def _font_file(name: str) -> Path:
    for path in Path("/usr/share/fonts").rglob(name):
        return path
    raise SystemExit(f"the font {name} is missing: training/recipe.toml lists the packages")


def usual_size(rng: Generator) -> float:
    return log_uniform(rng, 8, 18) if rng.random() < 0.4 else log_uniform(rng, 18, 85)


def text(
    rng: Generator, shape: Shape, size: float | None = None, leaders: bool = False, fonts: dict[str, str] = _FONTS
) -> np.ndarray:
    size = size or usual_size(rng)
    name, zoom = list(fonts)[rng.integers(len(fonts))], 3 if size < 18 else 2 if size < 90 else 1
    face, letters = ImageFont.truetype(_font_file(name), zoom * size), list(fonts[name])
    bold, pitch = round(zoom * size * rng.choice([0, 0, 0, 0, 0.01, 0.025])), size * rng.uniform(1.0, 1.8)
    if size > 90 and rng.random() < 0.5:
        letters = [letter.upper() for letter in letters]
    dots, titled = "." + " " * rng.integers(1, 5), rng.random() < 0.4

    def line() -> np.ndarray:
        words = ["".join(rng.choice(letters, rng.integers(2, 9))) for _ in range(2 + int(shape[1] / size / 2.2))]
        strip = Image.new("L", (zoom * shape[1], zoom * int(1.7 * size)))
        content = words[0] * titled + dots * int(2 * shape[1] / size) if leaders else " ".join(words)
        ImageDraw.Draw(strip).text((rng.uniform(-size, size), 0), content, 255, face, stroke_width=bold)
        return np.asarray(strip.reduce(zoom))

    tops = np.arange(rng.uniform(-0.4, 0.3) * size, max(shape[0] - 0.6 * size, 0.3 * size), pitch)
    lines, margin = [line() for _ in tops[:_DISTINCT_LINES]], int(2 * size)
    sheet = np.zeros((shape[0] + 2 * margin, shape[1]), np.uint8)
    for index, top in enumerate(tops.astype(int) + margin):
        strip = lines[index % len(lines)]
        strip = np.roll(strip, rng.integers(shape[1]), 1) if index >= len(lines) else strip
        np.maximum(sheet[top : top + len(strip)], strip, out=sheet[top : top + len(strip)])
        if rng.random() < 0.04:
            sheet[top + int(1.1 * size) :][: max(1, round(size / 16))] = 255
    return sheet[margin:-margin].astype(np.float32) / 255


def columns(rng: Generator, shape: Shape, size: float) -> np.ndarray:
    """Chinese, Japanese or Korean: upright characters, in columns or in rows."""
    name, letters = _EAST_ASIAN[rng.integers(len(_EAST_ASIAN))]
    sheet, face = Image.new("L", shape[::-1]), ImageFont.truetype(_font_file(name), size)
    bold = int(size > 35 and rng.random() < 0.4)
    pitches = size * rng.uniform(1, 1.15), size * rng.uniform(1.2, 1.9)
    down, across = pitches if rng.random() < 0.55 else pitches[::-1]
    for place in itertools.product(np.arange(0, shape[1], across), np.arange(0, shape[0], down)):
        ImageDraw.Draw(sheet).text(place, letters[rng.integers(len(letters))], 255, face, stroke_width=bold)
    return np.asarray(sheet, np.float32) / 255


def font(rng: Generator, size: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_font_file(str(rng.choice(_LATIN_FONTS))), size)


def lone_words(rng: Generator, shape: Shape, size: float) -> np.ndarray:
    """Page numbers, shelfmarks and initials, each with nothing near it."""
    sheet, reach = Image.new("L", (2 * shape[1], 2 * shape[0])), int(rng.uniform(4, 7) * size)
    face = font(rng, 2 * size)
    for top, left in itertools.product(range(0, shape[0], reach), range(0, shape[1], reach)):
        letters = rng.choice(list(rng.choice([string.digits, string.ascii_uppercase, _LATIN])), rng.integers(1, 5))
        word = rng.choice(["", "", ""] + ["."] * (len(letters) < 3)).join(letters) + rng.choice(["", "", "."])
        place = 2 * (np.array([left, top]) + rng.uniform(0, 0.4 * reach, 2))
        ImageDraw.Draw(sheet).text(tuple(place), word, 255, face, stroke_width=round(size * rng.choice([0, 0.03])))
    return np.asarray(sheet.reduce(2), np.float32) / 255


def contents(rng: Generator, shape: Shape) -> np.ndarray:
    return text(rng, shape, log_uniform(rng, 20, 80), leaders=True)


def display(rng: Generator, shape: Shape) -> np.ndarray:
    return text(rng, shape, log_uniform(rng, 90, max(1.4 * shape[0], 120)))


def dot_matrix(rng: Generator, shape: Shape) -> np.ndarray:
    pitch = int(rng.integers(3, 7))
    pins = text(rng, (shape[0] // pitch + 1, shape[1] // pitch + 1), rng.uniform(9, 13)) > 0.35
    distance = np.hypot(*(np.indices((pitch, pitch)) - (pitch - 1) / 2))
    dot = (pitch * rng.uniform(0.35, 0.55) + 0.5 - distance).clip(0, 1)
    return np.kron(pins, dot).astype(np.float32)[: shape[0], : shape[1]]


def skewed(rng: Generator, cover: np.ndarray) -> np.ndarray:
    turn = cv2.getRotationMatrix2D((cover.shape[1] / 2, cover.shape[0] / 2), rng.normal(0, 1.5), 1)
    return cv2.warpAffine(cover, turn, cover.shape[::-1], flags=cv2.INTER_CUBIC).clip(0, 1)
