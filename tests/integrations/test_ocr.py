"""What Tesseract makes of `auto`."""

import pytest

from bench.ocr import characters_wrong, words_missed
from bench.pages import whole_pages

pytestmark = pytest.mark.slow


def test_blurred_print_reads_no_worse_in_grey_than_its_scan():
    assert characters_wrong("enhance auto", "blur") <= characters_wrong("scan", "blur") + 0.5


@pytest.mark.usefixtures("data")
def test_library_pages_read_better_in_grey_than_their_scans():
    pages = [page for page in whole_pages() if page.about["language"]]
    assert words_missed("enhance auto", pages) < 0.85 * words_missed("scan", pages)
