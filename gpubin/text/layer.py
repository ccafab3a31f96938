"""The invisible text of a PDF's page, in a font that has one empty glyph."""

import functools
import io
import itertools
import statistics
import unicodedata
from collections.abc import Iterator

import pikepdf
from pikepdf import Name

from gpubin.text.words import Line, PageText, Word, is_right_to_left

FONT = "/Words"
# The glyph's width, and how far it reaches above and below the baseline, in thousandths of the font's size.
_WIDTH = 500
_ASCENT = 800
_DESCENT = 200
# Not every viewer finds "solche" in a word with a long s, or "official" in one with a ligature.
_FOR_SEARCH = {code: unicodedata.normalize("NFKC", chr(code)) for code in (0x17F, 0x132, 0x133, *range(0xFB00, 0xFB07))}
# Poppler runs words together if under 0.15 of the font's size lies between them, whatever spaces there are.
_WORD_SPACE = 0.17
_LAST_CODE = 0xFFFF


def drawing(document: pikepdf.Pdf, text: PageText) -> tuple[pikepdf.Object, str]:
    """The font, and the instructions that draw the words in their own pixels, with y running down."""
    steps = [step for line in text.lines for step in _line(line)]
    return _font(document), "\n".join(["BT 3 Tr", *steps, "ET"])


def _line(line: Line) -> Iterator[str]:
    """Words share one size and baseline where they can, since viewers find lines by that."""
    vertical, words = line.is_vertical(), line.words
    upward = vertical and words[0].centre[1] > words[-1].centre[1]

    def along_and_across(word: Word) -> tuple[float, float, float, float]:
        left, top, right, bottom = word.box
        return (
            (left, right, top, bottom)
            if not vertical
            else (-bottom, -top, left, right)
            if upward
            else (top, bottom, -right, -left)
        )

    # Viewers expect a page's glyphs from left to right, and put right-to-left scripts in order themselves.
    placed = sorted((along_and_across(word), word.text) for word in words)
    top, bottom = (statistics.median(place[side] for place, _ in placed) for side in (2, 3))
    size = max(statistics.median(place[3] - place[2] for place, _ in placed), bottom - top, 1)
    top, bottom = min(place[2] for place, _ in placed), max(place[3] for place, _ in placed)
    is_level = bottom - top < 1.8 * size
    size = bottom - top if is_level and bottom > top else size
    yield f"{FONT} {size:.1f} Tf"
    for ((start, stop, upper, lower), text), following in itertools.zip_longest(placed, placed[1:]):
        if following:
            stop = min(stop, following[0][0] - _WORD_SPACE * size)
        level = (top if is_level else (upper + lower - size) / 2) + size * _ASCENT / 1000
        matrix = f"1 0 0 -1 {start:.1f} {level:.1f}"
        if vertical:
            matrix = f"0 -1 -1 0 {level:.1f} {-start:.1f}" if upward else f"0 1 1 0 {-level:.1f} {start:.1f}"
        codes, advance = _in_visual_order(text.translate(_FOR_SEARCH)).encode("utf-16-be"), size * _WIDTH / 1000
        yield f"{matrix} Tm {200 * max(stop - start, 1) / len(codes) / advance:.1f} Tz <{codes.hex()}> Tj"
        if following:
            yield f"{100 * min(following[0][0] - stop, size) / advance:.1f} Tz <0020> Tj"


def _in_visual_order(text: str) -> str:
    if not is_right_to_left(text):
        return text
    runs = itertools.groupby(text, lambda letter: unicodedata.bidirectional(letter) in ("L", "EN", "AN"))
    return "".join(reversed(["".join(run) if forwards else "".join(run)[::-1] for forwards, run in runs]))


def _font(document: pikepdf.Pdf) -> pikepdf.Object:
    """A character's code is its UTF-16, and every code has the same glyph."""
    program, name = _font_program(), Name("/InvisibleWords")
    descriptor = pikepdf.Dictionary(
        Type=Name.FontDescriptor,
        FontName=name,
        Flags=5,
        FontBBox=[0, -_DESCENT, _WIDTH, _ASCENT],
        ItalicAngle=0,
        Ascent=_ASCENT,
        Descent=-_DESCENT,
        CapHeight=_ASCENT,
        StemV=80,
        FontFile2=document.make_stream(program, Length1=len(program)),
    )
    glyphs = pikepdf.Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType2,
        BaseFont=name,
        CIDSystemInfo={"/Registry": "Adobe", "/Ordering": "Identity", "/Supplement": 0},
        FontDescriptor=document.make_indirect(descriptor),
        DW=_WIDTH,
        CIDToGIDMap=document.make_stream(b"\0\1" * (_LAST_CODE + 1)),
    )
    font = pikepdf.Dictionary(Type=Name.Font, Subtype=Name.Type0, BaseFont=name, Encoding=Name("/Identity-H"))
    font.DescendantFonts, font.ToUnicode = [document.make_indirect(glyphs)], document.make_stream(_to_unicode())
    return document.make_indirect(font)


def _to_unicode() -> bytes:
    """A range may differ only in its last byte, and a list holds up to a hundred."""
    ranges = [f"<{high:02x}00> <{high:02x}ff> <{high:02x}00>" for high in range(256)]
    lists = (ranges[first : first + 100] for first in range(0, 256, 100))
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
        *(line for each in lists for line in (f"{len(each)} beginbfrange", *each, "endbfrange")),
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    ]
    return "\n".join(lines).encode()


@functools.cache
def _font_program() -> bytes:
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    names, builder, pen = [".notdef", "empty"], FontBuilder(1000, isTTF=True), TTGlyphPen(None)
    # A line encloses nothing, but gives the glyph the box by which PDFium marks a hit.
    pen.moveTo((0, -_DESCENT))
    pen.lineTo((_WIDTH, _ASCENT))
    pen.closePath()
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({})
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (_WIDTH, 0)))
    builder.setupHorizontalHeader(ascent=_ASCENT, descent=-_DESCENT)
    builder.setupNameTable({"familyName": "InvisibleWords", "styleName": "Regular"})
    builder.setupPost()
    # Without the time of day, the same scans give the same bytes.
    builder.updateHead(created=0, modified=0)
    builder.font.recalcTimestamp = False
    builder.save(file := io.BytesIO())
    return file.getvalue()
