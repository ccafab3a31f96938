import shutil

import pytest

from bench.browser import chromium
from tests.report.screen import Screen
from tests.support import require


@pytest.fixture
def browser(tmp_path):
    """It saves downloads in `tmp_path`, and must log no error."""
    require(shutil.which("chromedriver"), "chromium and chromium-driver")
    with chromium(tmp_path) as driver:
        yield driver
        assert driver.get_log("browser") == []


@pytest.fixture
def screen(browser):
    return Screen(browser)
