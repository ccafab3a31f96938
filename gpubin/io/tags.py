"""What a master says of itself, which its result should say too."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

# By TIFF's numbers, with the keyword that each has in a PNG.
KEYWORDS = {
    269: "Title",
    270: "Description",
    271: "Make",
    272: "Source",
    285: "PageName",
    305: "Software",
    306: "Creation Time",
    315: "Author",
    700: "XML:com.adobe.xmp",
    33432: "Copyright",
    42016: "ImageUniqueID",
}
SOFTWARE, XMP = 305, 700
Tags: TypeAlias = Mapping[int, str]

# These describe the master's samples. On a result they would be wrong, and an orientation would turn it a second time.
_OF_SAMPLES = (
    r"(?:tiff:(?:Orientation|ImageWidth|ImageLength|BitsPerSample|SamplesPerPixel|Compression|PhotometricInterpretation"
    r"|PlanarConfiguration|[XY]Resolution|ResolutionUnit)|exif:Pixel[XY]Dimension|photoshop:(?:ColorMode|ICCProfile))"
)
_TECHNICAL = re.compile(rf"""\s{_OF_SAMPLES}=(?:"[^"<]*+"|'[^'<]*+')|<({_OF_SAMPLES})>.{{0,1000}}?</\1>""", re.DOTALL)


def gathered(*sources: Mapping[Any, Any]) -> Tags:
    """From mappings by TIFF's numbers or by PNG's keywords. The first that has a value gives it."""
    tags = {}
    for number, keyword in KEYWORDS.items():
        values = (source.get(key) for source in sources for key in (number, keyword))
        if number != SOFTWARE and (text := next(filter(None, map(_text, values)), "")):
            tags[number] = _TECHNICAL.sub("", text) if number == XMP else text
    return tags


def _text(value: object) -> str:
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else value if isinstance(value, str) else ""
    return text.replace("\0", " ").strip()
