"""A headless Chromium that can reach no network."""

import os
import shutil
from pathlib import Path

from selenium import webdriver


def chromium(downloads: Path) -> webdriver.Chrome:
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
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
