import os
import shutil

import pytest
from selenium import webdriver

from tests.support import require


@pytest.fixture
def browser(tmp_path):
    """It saves downloads in `tmp_path`, and must log no error."""
    require(shutil.which("chromedriver"), "chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    offline = ("--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--disable-component-update")
    for flag in (
        "--headless",
        "--window-size=1500,950",
        "--disable-dev-shm-usage",
        *offline,
        *["--no-sandbox"] * (os.getuid() == 0),
    ):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
        assert driver.get_log("browser") == []
