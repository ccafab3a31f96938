"""The whole round of run, review, pick, apply and resume, from the keyboard."""

import shlex

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys

from gpubin import binarize
from tests import pages
from tests.support import contents, gpubin, pages_in, wait_until

pytestmark = pytest.mark.slow
AWKWARD = "<img src=x onerror=alert(1)> & 'é' <!--<script>"
RUN = ("run", "my scans", "-o", "out", "--format", "tiff", "--method", "sauvola")


def test_run_review_pick_apply_resume(browser, screen, tmp_path):
    press, texts = screen.press, screen.texts
    scans = tmp_path / "my scans"
    scans.mkdir()
    clean, negative = pages.scan((pages.TEXT, 30)), ~pages.scan((pages.TEXT, 40))
    Image.fromarray(clean).save(scans / "book.tif", save_all=True, append_images=[Image.fromarray(negative)])
    Image.fromarray(pages.headline()[0]).save(scans / f"{AWKWARD}.png")
    Image.fromarray(clean).save(scans / "moved.png")
    (scans / "broken.png").write_text("no scan")
    assert "a look: gpubin review out" in gpubin(*RUN, cwd=tmp_path, status=1).stderr.splitlines()[-1]
    (scans / "moved.png").unlink()
    (scans / "broken.png").unlink()

    assert gpubin("review", "out", cwd=tmp_path).stdout == "review.html\n"
    screen.open((tmp_path / "review.html").as_uri())
    browser.save_screenshot(tmp_path / "list.png")
    assert texts(".name")[:2] == ["broken.tif", "book.tif, page 2"]
    assert f"{AWKWARD}.tif" in texts(".name")
    assert "not an image" in texts("li.failed")[0]
    assert "no longer at" in next(text for text in texts("li") if text.startswith("moved.tif"))

    press("f", "neg", Keys.ESCAPE)
    assert texts(".name") == ["book.tif, page 2"]
    press(Keys.ENTER)
    widths = [image.rect["width"] for image in browser.find_elements("css selector", ".view img")]
    press("+", Keys.ARROW_RIGHT, "2")
    browser.save_screenshot(tmp_path / "close.png")
    assert [image.rect["width"] for image in browser.find_elements("css selector", ".view img")] == pytest.approx(
        [1.5 * widths[0]] * 6, abs=2
    )
    assert texts("figure:has(:checked) label") == ["2 sauvola --invert"]
    press(Keys.ESCAPE, "s")
    wait_until((tmp_path / "gpubin-picks.json").exists)

    assert "1 page in" in gpubin(*shlex.split(texts("#command")[0])[1:], cwd=tmp_path).stderr
    first, second = pages_in(tmp_path / "out/book.tif")
    assert np.array_equal(first, binarize(clean, "sauvola"))
    assert np.array_equal(second, binarize(~negative, "sauvola"))
    mended = contents(tmp_path / "out")
    assert "0 done, 3 skipped" in gpubin(*RUN, cwd=tmp_path).stderr
    assert contents(tmp_path / "out") == mended
