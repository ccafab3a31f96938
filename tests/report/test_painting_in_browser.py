"""The whole round of run, review, paint, apply, teach and run again, with a mouse."""

import io
import json

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys

from bench import framing
from bench.common import f_measure
from tests import pages
from tests.support import gpubin, read_ink, wait_until

pytestmark = pytest.mark.slow


class Report:
    def __init__(self, browser, home):
        self.browser, self.home = browser, home
        gpubin("review", "out", cwd=home)
        browser.get((home / "review.html").as_uri())

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def look_at(self, name):
        next(card for card in self.all("li") if name in card.text).find_element("css selector", "button").click()

    def drag(self, *points):
        """In the page's pixels, on its result."""
        image = self.all(".view img")[1]
        scale = image.rect["width"] / image.get_property("naturalWidth")
        middle = np.array([image.rect["width"], image.rect["height"]]) / 2
        first, *others = ((np.array(point) * scale - middle).round().astype(int).tolist() for point in points)
        mouse = ActionChains(self.browser, 10).move_to_element_with_offset(image, *first).click_and_hold()
        for place in others:
            mouse.move_to_element_with_offset(image, *place)
        mouse.release().perform()

    def shown(self, rows):
        """How dark the result is drawn there."""
        drawn = Image.open(io.BytesIO(self.all(".view .sheet")[1].screenshot_as_png)).convert("L")
        return 1 - np.asarray(drawn.resize(pages.SHAPE[::-1]))[rows].mean() / 255

    def save_and_apply(self):
        self.press("s")
        wait_until((self.home / "gpubin-picks.json").exists)
        gpubin("review", "out", "--apply", "gpubin-picks.json", cwd=self.home)
        return json.loads((self.home / "gpubin-picks.json").read_text())["picks"]


def test_run_review_paint_apply_teach_and_run_again(browser, tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(2):
        Image.fromarray(pages.black_beside_red(number)[0]).save(tmp_path / f"in/p{number}.png")
    gpubin("run", "in", "-o", "out", cwd=tmp_path)
    report, red, black = Report(browser, tmp_path), np.s_[95:145], np.s_[35:85]
    report.look_at("p0.png")
    report.press("m", "p", "b")
    report.drag((5, 30), (915, 90))
    assert report.shown(black) < 0.01
    report.press("u")
    assert min(report.shown(black), report.shown(red)) > 0.08
    for top in (90, 210, 330):
        report.drag((5, top), (915, top + 60))
    report.press("i", "b")
    for middle in (60, 180, 300):
        report.drag((20, middle), (450, middle), (900, middle))
    browser.save_screenshot(tmp_path / "painted.png")
    assert report.shown(red) < 0.01 < 0.08 < report.shown(black) < 0.3
    report.save_and_apply()
    assert f_measure(read_ink(tmp_path / "out/p0.png"), pages.black_beside_red(0)[1]) > 90

    truth = pages.black_beside_red(1)[1]
    assert f_measure(read_ink(tmp_path / "out/p1.png"), truth) < 80
    gpubin("teach", "out", "--picks", "gpubin-picks.json", "-o", "mine.npz", "--steps", 60, cwd=tmp_path)
    assert "1 done, 1 skipped" in gpubin("run", "in", "-o", "out", "--set", "model=mine.npz", cwd=tmp_path).stderr
    assert f_measure(read_ink(tmp_path / "out/p1.png"), truth) > 88


def test_a_page_is_right_and_settings_go_to_all_with_the_same_flag(browser, tmp_path):
    (tmp_path / "in").mkdir()
    for number, ink in enumerate((30, 40, 50)):
        Image.fromarray(~pages.scan((pages.TEXT, ink))).save(tmp_path / f"in/n{number}.png")
    Image.fromarray(pages.scan((pages.TEXT, 30))).save(tmp_path / "in/plain.png")
    gpubin("run", "in", "-o", "out", "--method", "otsu", cwd=tmp_path)
    report = Report(browser, tmp_path)
    assert "3 worth a look" in report.all("#summary")[0].text
    report.press("r")
    assert ("2 worth a look" in report.all("#summary")[0].text, len(report.all("li"))) == (True, 3)
    report.press(Keys.ENTER, "2")
    report.all("#give")[0].click()
    picks = report.save_and_apply()
    assert sorted((pick.get("right", False), pick.get("invert", False)) for pick in picks) == [(False, True)] * 2 + [
        (True, False)
    ]
    assert "0 worth a look" in gpubin("review", "out", "--json", cwd=tmp_path).stderr


def test_the_outline_is_shown_and_its_corners_can_be_dragged(browser, tmp_path):
    Image.fromarray(framing.turned(pages.leaf(), 4, 15)[0]).save(tmp_path / "a.png")
    gpubin("book", "a.png", "-o", "out/book.pdf", "--method", "fair", "--crop", "--deskew", cwd=tmp_path)
    report = Report(browser, tmp_path)
    browser.save_screenshot(tmp_path / "list.png")
    assert len(report.all("li .outline")) == 1
    report.press(Keys.ENTER)
    assert [label.text for label in report.all("#switches label")] == ["crop", "deskew", "keep whole, in colour"]
    ActionChains(browser).drag_and_drop_by_offset(report.all(".corner")[2], -20, -40).perform()
    report.press("c", "b")
    report.drag((200, 200), (700, 500))
    browser.save_screenshot(tmp_path / "outline.png")
    (pick,) = report.save_and_apply()
    (page,) = json.loads(gpubin("review", "out", "--json", cwd=tmp_path).stdout)["pages"]
    assert (page["corners"], page["flags"]) == (pick["corners"], ["has pictures"])
