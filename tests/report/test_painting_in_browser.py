"""The whole round of run, review, paint, apply, teach and run again, with a mouse."""

import json

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys

from bench import framing
from tests import pages
from tests.support import gpubin, read_ink, wait_until
from training.splits import f_measure

pytestmark = pytest.mark.slow


def opened(screen, home):
    gpubin("review", "out", cwd=home)
    screen.open((home / "review.html").as_uri())


def saved_and_applied(screen, home):
    screen.press("s")
    wait_until((home / "gpubin-picks.json").exists)
    gpubin("review", "out", "--apply", "gpubin-picks.json", cwd=home)
    return json.loads((home / "gpubin-picks.json").read_text())["picks"]


def test_run_review_paint_apply_teach_and_run_again(screen, tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(2):
        Image.fromarray(pages.black_beside_red(number)[0]).save(tmp_path / f"in/p{number}.png")
    gpubin("run", "in", "-o", "out", cwd=tmp_path)
    opened(screen, tmp_path)
    red, black = np.s_[95:145], np.s_[35:85]
    screen.press("/", "p0", Keys.ENTER, Keys.ENTER)
    screen.press("m", "p", "b")
    screen.drag((5, 30), (915, 90))
    assert screen.result()[black].mean() < 0.01
    screen.press("u")
    assert min(screen.result()[black].mean(), screen.result()[red].mean()) > 0.08
    for top in (90, 210, 330):
        screen.drag((5, top), (915, top + 60))
    screen.press("i", "b")
    for middle in (60, 180, 300):
        screen.drag((20, middle), (450, middle), (900, middle))
    screen.browser.save_screenshot(tmp_path / "painted.png")
    assert screen.result()[red].mean() < 0.01 < 0.08 < screen.result()[black].mean() < 0.3
    saved_and_applied(screen, tmp_path)
    assert f_measure(read_ink(tmp_path / "out/p0.png"), pages.black_beside_red(0)[1]) > 90

    truth = pages.black_beside_red(1)[1]
    assert f_measure(read_ink(tmp_path / "out/p1.png"), truth) < 80
    gpubin("teach", "out", "--picks", "gpubin-picks.json", "-o", "mine.npz", "--steps", 60, cwd=tmp_path)
    assert "2 done" in gpubin("run", "in", "-o", "out", "--set", "model=mine.npz", cwd=tmp_path).stderr
    assert f_measure(read_ink(tmp_path / "out/p1.png"), truth) > 88


def test_a_page_is_right_and_settings_go_to_all_with_the_same_flag(screen, tmp_path):
    (tmp_path / "in").mkdir()
    for number, ink in enumerate((30, 40, 50)):
        Image.fromarray(~pages.scan((pages.TEXT, ink))).save(tmp_path / f"in/n{number}.png")
    Image.fromarray(pages.scan((pages.TEXT, 30))).save(tmp_path / "in/plain.png")
    gpubin("run", "in", "-o", "out", "--method", "otsu", cwd=tmp_path)
    opened(screen, tmp_path)
    assert "3 worth a look" in screen.all("#summary")[0].text
    screen.press("r")
    assert ("2 worth a look" in screen.all("#summary")[0].text, len(screen.all("li"))) == (True, 4)
    screen.press(Keys.ENTER, "2")
    screen.all("#whom")[0].send_keys("negative")
    screen.click("#give")
    picks = saved_and_applied(screen, tmp_path)
    assert sorted((pick.get("right", False), pick.get("invert", False)) for pick in picks) == [(False, True)] * 2 + [
        (True, False)
    ]
    assert "0 worth a look" in gpubin("review", "out", "--json", cwd=tmp_path).stderr


def test_the_outline_is_shown_and_its_corners_can_be_dragged(screen, tmp_path):
    Image.fromarray(framing.turned(pages.leaf(), 4, 15)[0]).save(tmp_path / "a.png")
    gpubin("book", "a.png", "-o", "out/book.pdf", "--method", "fair", "--crop", "--deskew", cwd=tmp_path)
    opened(screen, tmp_path)
    screen.browser.save_screenshot(tmp_path / "list.png")
    assert len(screen.all("li .outline")) == 1
    screen.press(Keys.ENTER, "g")
    assert [label.text for label in screen.all("#switches label")] == [
        "crop",
        "level",
        "flatten",
        "invert",
        "all in colour",
        "keep paper",
    ]
    ActionChains(screen.browser).drag_and_drop_by_offset(screen.all(".corner")[2], -20, -40).perform()
    screen.press("g", "c", "b")
    screen.drag((200, 200), (700, 500))
    screen.browser.save_screenshot(tmp_path / "outline.png")
    (pick,) = saved_and_applied(screen, tmp_path)
    (page,) = json.loads(gpubin("review", "out", "--json", cwd=tmp_path).stdout)["pages"]
    assert (page["corners"], page["flags"]) == (pick["corners"], ["has pictures"])
