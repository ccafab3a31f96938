import io

import numpy as np
from PIL import Image
from selenium.webdriver import ActionChains

from bench.browser import settle


class Screen:
    """A review in the browser. Each action waits until its result shows."""

    def __init__(self, browser):
        self.browser = browser

    def open(self, address):
        self.browser.get(address)
        settle(self.browser)

    def press(self, *keys):
        for key in keys:
            ActionChains(self.browser).send_keys(key).perform()
            settle(self.browser)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        return [element.text for element in self.all(selector)]

    def click(self, selector):
        self.all(selector)[0].click()
        settle(self.browser)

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
        settle(self.browser)

    def result(self):
        """As it is drawn, at the page's own size: 1 is black."""
        size = [self.all(".view img")[1].get_property(name) for name in ("naturalWidth", "naturalHeight")]
        drawn = Image.open(io.BytesIO(self.all(".view .sheet")[1].screenshot_as_png)).convert("L")
        return 1 - np.asarray(drawn.resize(size)) / 255
