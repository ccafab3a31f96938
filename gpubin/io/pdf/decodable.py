"""PDFium draws a page without the images and masks that it cannot decode. Only decoding one alone shows that."""

import contextlib
import io
from typing import Any

import pikepdf
import pypdfium2 as pdfium


def bitmap(item: Any) -> Any:
    try:
        return item.get_bitmap()
    except pdfium.PdfiumError:
        raise ValueError("an image in it cannot be decoded") from None


def check_alone(stream: Any) -> None:
    """PDFium has no call for a mask or an unlisted image, so it gets one as the only image of another document."""
    alone, file = pikepdf.new(), io.BytesIO()
    page, image = alone.add_blank_page(), alone.copy_foreign(stream)
    image.Subtype = pikepdf.Name.Image
    page.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Alone=image))
    page.Contents = alone.make_stream(b"/Alone Do")
    alone.save(file, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
    with contextlib.closing(pdfium.PdfDocument(file.getvalue())) as document:
        bitmap(next(document[0].get_objects()))
