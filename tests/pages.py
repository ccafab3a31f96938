"""Made-up pages, each with a kind of content that has been lost before. Each gives its scan, its ink, and the part at
issue."""

import functools

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from gpubin import sample

SHAPE = (480, 920)
TEXT = sample.lettering()
UPPER, LOWER, ALL = np.s_[:215], np.s_[215:], np.s_[:]


def only(cover, part):
    kept = np.zeros(SHAPE, np.float32)
    kept[part] = cover[part]
    return kept


def scan(*inks, light=1.0, paper=225, blur=0.7):
    """Each ink is a coverage and its grey level or colour."""
    page = np.full((*SHAPE, 3), paper, np.float32)
    for cover, colour in inks:
        page += (np.broadcast_to(colour, 3) - page) * cover[..., None]
    page = ndimage.gaussian_filter(page * np.atleast_3d(light), (blur, blur, 0))
    return (page + np.random.default_rng(0).normal(0, 2, (*SHAPE, 1))).clip(0, 255).astype(np.uint8)


def box(rows, columns):
    return only(np.ones(SHAPE, np.float32), np.s_[slice(*rows), slice(*columns)])


def second_ink(colour):
    return scan((only(TEXT, UPPER), 30), (only(TEXT, LOWER), colour)), TEXT > 0.5, LOWER


def show_through(cover=TEXT, depth=0.25):
    return depth * ndimage.gaussian_filter(np.roll(cover[:, ::-1], 25, axis=0), 2.5), 30


def two_lines_and_show_through():
    front = only(TEXT, np.s_[:150])
    return scan(show_through(), (front, 30)), front > 0.5, ALL


def form():
    thick, thin = np.zeros((2, *SHAPE), np.float32)
    for rules, step, width in ((thick, 210, 5), (thin, 70, 2)):
        for offset in range(width):
            rules[30 + offset : 456 : step, 40:885] = rules[30:455, 40 + offset : 886 : step] = 1
    return scan((thin, 150), (thick, 30)), thick + thin > 0, ALL


def shaded(light):
    return scan((TEXT, 30), light=light), TEXT > 0.5, np.s_[:, :250]


def gutter():
    return shaded(np.tile(1 - 0.85 * np.exp(-((np.arange(SHAPE[1]) / 220) ** 2)), (SHAPE[0], 1)))


def hand():
    return shaded(1 - 0.72 * ndimage.gaussian_filter(box((0, 480), (0, 300)), 6))


def dark_paper_and_white_lid():
    leaf = box((0, 400), (0, 700))
    return scan((leaf, 75), (TEXT * leaf, 20), paper=250), TEXT * leaf > 0.5, np.s_[:390, :690]


def pale_writing_and_a_ruler():
    ticks = box((400, 450), (40, 880)) * (np.arange(SHAPE[1]) % 12 < 3)
    writing = only(TEXT, np.s_[:335])
    return scan((ndimage.gaussian_filter(writing, 0.6), 155), (ticks, 10)), writing > 0.5, np.s_[:380]


def reversed_header():
    header = box((0, 100), (0, 920)) - only(TEXT, np.s_[:95])
    return scan((header, 25), (only(TEXT, LOWER), 25)), header > 0.5, np.s_[:100]


def highlighted():
    return scan((box((212, 270), (100, 800)), (250, 120, 200)), (TEXT, 30)), TEXT > 0.5, np.s_[205:278]


def contents():
    sheet = Image.new("L", SHAPE[::-1])
    for y in range(70, 440, 60):
        for x in range(300, 860, 20):
            ImageDraw.Draw(sheet).ellipse((x, y, x + 5, y + 5), 255)
    dots = np.asarray(sheet) / 255
    return scan((only(TEXT, np.s_[:, :270]), 30), (dots, 30)), dots > 0.5, np.s_[:, 290:]


def headline():
    large = np.zeros(SHAPE, np.float32)
    large[:300] = sample.lettering(("MILL",), 380)[340:640, 360:1280]
    cover = large + only(TEXT, np.s_[335:])
    return scan((cover, 30)), cover > 0.5, ALL


def hatching():
    y, x = np.indices(SHAPE)
    lines = (np.sin(x / 1.6 + 6 * np.sin(y / 40)) < np.sin(x / 90) * 0.6) * box((30, 300), (40, 880))
    return scan((lines, 30), (only(TEXT, np.s_[335:]), 30)), lines > 0, np.s_[30:300]


def small_print():
    lines = np.asarray(Image.fromarray(TEXT).reduce(3))[10:-10, 6:-6]
    cover = np.tile(lines, (4, 4))[: SHAPE[0], : SHAPE[1]]
    return scan((cover, 30), blur=0.5), cover > 0.5, ALL


def staves():
    """Lines thinner than a pixel, which slope, so that they pass from row to row. Gives one band for each line."""
    y, x = np.indices((4 * SHAPE[0], 4 * SHAPE[1])) / 4
    across = y - x / 200 - 240
    lines = (across % 12 < 0.75) & (across > 0) & (across < 180) & (across // 12 % 10 < 5) & (abs(x - 460) < 420)
    cover = lines.reshape(SHAPE[0], 4, SHAPE[1], 4).mean((1, 3))
    bands, _ = ndimage.label(ndimage.binary_dilation(cover > 0, iterations=2))
    return scan((only(TEXT, UPPER), 30), (cover, 30)), bands


def photograph(dark=False):
    """With a caption. Gives the photograph's box as the part at issue."""
    rng, part = np.random.default_rng(2), np.s_[30:380, 60:860]
    tone = sum(
        ndimage.gaussian_filter(rng.standard_normal(SHAPE), size) * size * weight
        for size, weight in ((40, 1), (12, 0.5), (3, 0.2))
    )
    tone = (110 + 150 * tone + 40 * (tone > 0.1)).clip(15, 215)
    caption = only(TEXT, np.s_[395:])
    page = scan((caption, 30))
    page[part] = (tone**2 / 255 if dark else tone)[part][..., None]
    return page, caption > 0.5, part


FOR_FAIR_AND_AUTO = {
    "grey beside black": lambda: second_ink(150),
    "pale grey beside black": lambda: second_ink(178),
    "red": lambda: second_ink((215, 90, 90)),
    "pale blue": lambda: second_ink((110, 160, 225)),
    **{make.__name__: make for make in (two_lines_and_show_through, form, gutter, hand, dark_paper_and_white_lid)},
    **{make.__name__: make for make in (reversed_header, highlighted, contents, headline, hatching)},
    "pale writing and a ruler": pale_writing_and_a_ruler,
}


@functools.cache
def leaf():
    """Upright, with margins, on tinted paper."""
    cover = np.pad(np.vstack([TEXT[25:445, 30:780]] * 3), 110)
    page = np.float32([226, 214, 190]) * (1 - 0.85 * ndimage.gaussian_filter(cover, 0.7))[..., None]
    return (page + np.random.default_rng(0).normal(0, 2, (*cover.shape, 1))).clip(0, 255).astype(np.uint8)


@functools.cache
def spread():
    """An open book on a dark bed."""
    both = np.hstack([leaf(), leaf()[::-1, ::-1]])
    off_the_gutter = abs(np.arange(both.shape[1]) - both.shape[1] / 2)
    light = 1 - 0.35 * np.exp(-off_the_gutter / 45) - 0.4 * np.exp(-off_the_gutter / 4)
    return np.pad(np.uint8(both * light[:, None]), ((70, 70), (90, 90), (0, 0)), constant_values=18)


def black_beside_red(number):
    """A page, and its black lines alone."""
    cover, black = np.roll(TEXT, 37 * number, axis=1), (np.arange(SHAPE[0]) - 30) // 60 % 2 == number
    return scan((cover * black[:, None], 30), (cover * ~black[:, None], (170, 50, 45))), (cover > 0.5) & black[:, None]
