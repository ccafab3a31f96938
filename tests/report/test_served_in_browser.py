"""Mending a long book in the served review."""

import numpy as np
import pikepdf
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys

import gpubin
from bench.browser import served, settle
from gpubin.book.sheet import rendered
from tests import pages, support

pytestmark = pytest.mark.slow
AWKWARD = "p200 <img src=x onerror=alert(1)>"


def test_a_page_in_the_middle_of_400_is_turned_split_and_painted(screen, tmp_path):
    (scans := tmp_path / "in").mkdir()
    for number in range(1, 401):
        Image.fromarray(np.roll(support.text_page(size=12)[0], number, 1) - number // 200).save(
            scans / f"p{number:03}.png"
        )
    two = np.hstack([pages.leaf()[:700]] * 2)
    (scans / "p200.png").unlink()
    Image.fromarray(np.rot90(two)).save(scans / f"{AWKWARD}.png", dpi=(200, 200))
    gpubin.make_book(scans, book := tmp_path / "out/book.pdf", "otsu")

    with served(book) as (address, _):
        screen.open(address)
        assert screen.texts("#summary")[0].startswith("400 pages")
        screen.press("/", "200", Keys.ENTER, Keys.ENTER)
        assert (screen.texts("#title"), "may be turned" in screen.texts(".facts")[1]) == (
            [f"book.pdf, page 200 (no. 200, from {AWKWARD}.png)"],
            True,
        )
        screen.press("]")
        assert screen.result().shape == two.shape[:2]
        screen.press("x", "h", "m", "p", "b")
        assert screen.result()[110:170].mean() > 0.05
        screen.drag((20, 100), (900, 175))
        assert screen.result()[110:170, 25:895].max() < 0.05
        screen.drag((20, 290), (900, 350))
        screen.press("u", "v", "g")
        ActionChains(screen.browser).drag_and_drop_by_offset(screen.all("#gutter-0")[0], 6, 0).perform()
        settle(screen.browser)
        screen.browser.save_screenshot(tmp_path / "gutter.png")
        screen.browser.get("data:,")

    with served(book) as (address, _):
        screen.open(address)
        screen.press("f", "changed", Keys.ENTER)
        assert screen.texts(".name") == ["book.pdf, page 200"]
        screen.press("s")
        support.wait_until(lambda: "All is up to date" in screen.texts("#status")[0])
        assert screen.texts("#summary")[0].startswith("401 pages")
        screen.browser.get("data:,")

    left, right = (rendered(book, number, (700, 970))[..., 1] < 128 for number in (200, 201))
    assert len(pikepdf.open(book).pages) == 401
    assert [left[110:170].any(), right[110:170].any(), right[295:345].any()] == [True, False, True]


def test_alternatives_a_slider_a_range_and_teaching(screen, tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(4):
        Image.fromarray(np.roll(pages.black_beside_red(number % 2)[0], number, 0)).save(tmp_path / f"in/p{number}.png")
    gpubin.run(tmp_path / "in", tmp_path / "out")
    with served(tmp_path / "out") as (address, _):
        screen.open(address)
        screen.press("o", "the", Keys.ENTER, Keys.ENTER, ".")
        assert screen.texts("figure:has(:checked) label") == ["1 auto sensitivity=0.6"]
        screen.press("a")
        support.wait_until(lambda: len(screen.all("figure")) == 6)
        screen.press("5", "a")
        assert screen.texts("figure:has(:checked) label") == ["1 fair"]
        screen.all("#range")[0].send_keys("3-", Keys.ENTER)
        screen.press("u", "p", "b")
        assert screen.texts("figure:has(:checked) label") == ["1 auto sensitivity=0.6"]
        for top in (90, 210, 330):
            screen.drag((5, top), (915, top + 60))
        screen.press("r")
        screen.click("#teach")
        support.wait_until(lambda: "model.npz is now among" in screen.texts("#status")[0], 400)
        assert screen.all("#taught")[0].is_displayed()
        screen.press("s")
        support.wait_until(lambda: "All is up to date" in screen.texts("#status")[0])
        screen.browser.get("data:,")
    assert np.array_equal(support.read_ink(tmp_path / "out/p3.png"), gpubin.binarize(tmp_path / "in/p3.png", "fair"))
    assert (
        gpubin.binarize(tmp_path / "in/p1.png", model=tmp_path / "out/model.npz").mean()
        < 0.7 * support.read_ink(tmp_path / "out/p1.png").mean()
    )
