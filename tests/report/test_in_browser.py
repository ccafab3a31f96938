"""The report, in headless Chromium."""

import shlex
import shutil

import pytest
from PIL import Image
from selenium.webdriver.common.action_chains import ActionChains, ScrollOrigin
from selenium.webdriver.support.select import Select

from tests.support import degraded, gpubin

pytestmark = pytest.mark.slow
AWKWARD = "b <img src=x onerror=alert(1)> & 'é' <!--<script>.png"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    page, truth = degraded()
    for folder in ("my scans", "gt"):
        (home / folder).mkdir()
    Image.fromarray(page).save(home / "my scans/a.png")
    Image.fromarray(~truth).save(home / "gt/a_gt.png")
    Image.fromarray(page[:200, :300]).save(home / "my scans" / AWKWARD)
    done = gpubin("compare", "my scans", "--gt", "gt", "-o", "r.html", "--backend", "cpu", cwd=home)
    assert "no ground truth" in done.stderr
    return home


def placements(browser):
    """Where each panel's image lies in its frame, and how wide it is."""
    frames, images = (browser.find_elements("css selector", selector) for selector in (".view", ".view img"))
    boxes = [
        [browser.execute_script("return arguments[0].getBoundingClientRect()", e) for e in pair]
        for pair in zip(frames, images, strict=True)
    ]
    return [(image["x"] - frame["x"], image["y"] - frame["y"], image["width"]) for frame, image in boxes]


def test_zoom_pan_overlay_names_and_command(browser, home):
    browser.get((home / "r.html").as_uri())
    browser.save_screenshot(home / "fit.png")
    facts = [element.get_attribute("textContent") for element in browser.find_elements("class name", "facts")]
    assert len(facts) == 9
    assert all(" ms · F " in text for text in facts[1:])

    frame, fitted = browser.find_elements("class name", "view")[2], placements(browser)[0]
    ActionChains(browser).scroll_from_origin(ScrollOrigin.from_element(frame), 0, -500).perform()
    zoomed = placements(browser)[0]
    ActionChains(browser).drag_and_drop_by_offset(frame, -60, 25).perform()
    assert zoomed[2] > 2 * fitted[2]
    for placement in placements(browser):
        assert placement == pytest.approx((zoomed[0] - 60, zoomed[1] + 25, zoomed[2]), abs=1.5)

    browser.find_element("id", "overlay").click()
    browser.save_screenshot(home / "overlay.png")
    with Image.open(home / "overlay.png") as shot:
        assert {(0, 110, 235), (235, 95, 0)} <= {colour for _, colour in shot.convert("RGB").getcolors(1 << 24)}

    Select(browser.find_element("id", "page")).select_by_index(1)
    assert Select(browser.find_element("id", "page")).first_selected_option.text == AWKWARD
    assert len(browser.find_elements("tag name", "img")) == 9
    assert not browser.find_element("id", "errors").is_displayed()

    browser.find_element("css selector", "[value=fair]").click()
    command = shlex.split(browser.find_element("id", "command").text)
    assert command[-2:] == ["--method", "fair"]
    assert "2 done" in gpubin(*command[1:], cwd=home).stderr


def test_only_an_earlier_report_is_replaced(home):
    (home / "mine.html").write_text("my notes")
    arguments = ("compare", "my scans/a.png", "--method", "otsu", "-o")
    assert "--overwrite" in gpubin(*arguments, "mine.html", cwd=home, status=2).stderr
    shutil.copy(home / "r.html", home / "earlier.html")
    gpubin(*arguments, "earlier.html", cwd=home)
    assert (home / "earlier.html").stat().st_size < (home / "r.html").stat().st_size
