"""A headless Chromium that can reach nothing but loopback, and a served review for it."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from selenium import webdriver


def chromium(downloads: Path) -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    offline = (
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--disable-background-networking",
        "--disable-component-update",
    )
    for flag in (
        "--headless",
        "--window-size=1366,860",
        "--disable-dev-shm-usage",
        *offline,
        *["--no-sandbox"] * (os.getuid() == 0),
    ):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def settle(browser: webdriver.Chrome, seconds: float = 120) -> None:
    """Wait until the review has done all that it was asked to, and shows the images that are in view."""
    is_idle = """
        const inView = (image) => image.getBoundingClientRect().top < innerHeight && image.checkVisibility();
        return document.body.ariaBusy === "false"
            && [...document.images].filter(inView).every((image) => image.complete)"""
    deadline = time.monotonic() + seconds
    while not browser.execute_script(is_idle):
        if time.monotonic() > deadline:
            raise TimeoutError("the review is still busy")
        time.sleep(0.005)


@contextlib.contextmanager
def served(folder: Path) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """Its address and its process, which is killed afterwards."""
    command = [sys.executable, "-m", "gpubin", "review", str(folder), "--serve", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip(), server
        finally:
            server.kill()
