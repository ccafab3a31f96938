"""What a master says of itself, which its result should say too. Only what is listed here is copied."""

import struct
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
SOFTWARE = 305
XMP = 700
IPTC = 33723
Tags: TypeAlias = Mapping[int, str]

# IPTC's title, by-line, rights and caption, by their numbers in its second record.
_FROM_IPTC = {5: 269, 80: 315, 116: 33432, 120: 270}
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
# The properties of XMP that describe the work and its rights. Others may hold a thumbnail, a place or an orientation.
_WANTED = {
    "http://purl.org/dc/elements/1.1/": (
        "contributor coverage creator date description identifier language publisher relation rights source subject "
        "title type"
    ),
    "http://ns.adobe.com/xap/1.0/rights/": "Certificate Marked Owner UsageTerms WebStatement",
    "http://ns.adobe.com/xap/1.0/": "CreateDate Identifier",
    "http://ns.adobe.com/xap/1.0/mm/": "OriginalDocumentID",
    "http://ns.adobe.com/photoshop/1.0/": "AuthorsPosition Credit DateCreated Headline Source",
    "http://creativecommons.org/ns#": "attributionName attributionURL license morePermissions",
    "http://ns.adobe.com/tiff/1.0/": "Artist Copyright ImageDescription Make Model",
}
_WANTED_NAMES = {f"{{{space}}}{name}" for space, names in _WANTED.items() for name in names.split()}


def gathered(*sources: Mapping[Any, Any]) -> Tags:
    """Merge mappings by TIFF's numbers or by PNG's keywords. The first that has a value gives it."""
    sources += tuple(_from_iptc(data) for source in sources if isinstance(data := source.get(IPTC), bytes))
    tags = {}
    for number, keyword in KEYWORDS.items():
        values = (source.get(key) for source in sources for key in (number, keyword))
        read = _wanted_xmp if number == XMP else _text
        if number != SOFTWARE and (text := next(filter(None, map(read, values)), "")):
            tags[number] = text
    return tags


def _text(value: object) -> str:
    """EXIF and IPTC do not say how their text is encoded."""
    text = value.decode("latin-1") if isinstance(value, bytes) else value if isinstance(value, str) else ""
    if not text.isascii():
        import ftfy

        text = ftfy.fix_encoding(text)
    return text.replace("\0", " ").strip()


def _from_iptc(data: bytes) -> dict[int, bytes]:
    found, at = dict[int, list[bytes]](), 0
    while data[at : at + 1] == b"\x1c" and at + 5 <= len(data):
        record, number, length = struct.unpack_from(">BBH", data, at + 1)
        if record == 2 and number in _FROM_IPTC:
            found.setdefault(_FROM_IPTC[number], []).append(data[at + 5 : at + 5 + length])
        at += 5 + length
    return {tag: b"; ".join(values) for tag, values in found.items()}


def _wanted_xmp(packet: object) -> str:
    if not (packet and isinstance(packet, bytes | str)):
        return ""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, recover=True)
    try:
        root = etree.fromstring((packet.encode() if isinstance(packet, str) else packet).strip(b"\0 \r\n"), parser)
    except etree.XMLSyntaxError:  # Broken metadata is no reason to refuse sound pixels.
        return ""
    if root is None:
        return ""
    etree.strip_elements(root, etree.Entity, with_tail=False)
    meta = etree.Element("{adobe:ns:meta/}xmpmeta", nsmap={"x": "adobe:ns:meta/"})
    kept = etree.SubElement(meta, f"{_RDF}RDF", nsmap={"rdf": _RDF[1:-1]})
    for description in (each for rdf in root.iter(f"{_RDF}RDF") for each in rdf.findall(f"{_RDF}Description")):
        wanted = {name: value for name, value in description.items() if name in _WANTED_NAMES}
        children = [child for child in description if child.tag in _WANTED_NAMES]
        if wanted or children:
            attributes = {f"{_RDF}about": "", **wanted}
            etree.SubElement(kept, description.tag, attributes, description.nsmap).extend(children)  # type: ignore[arg-type]
    etree.cleanup_namespaces(meta)
    return etree.tostring(meta, encoding="unicode") if len(kept) else ""
