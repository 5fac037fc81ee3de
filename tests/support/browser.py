"""What the tests in a real browser share."""

import pytest
from playwright.sync_api import expect

SIZES = {"phone": {"width": 360, "height": 740}, "desktop": {"width": 1280, "height": 800}}
every_size = pytest.mark.parametrize("size", SIZES)
COUNT_TONES = """window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};
"""
RED = "rgb(160, 0, 24)"
expect.set_options(timeout=30_000)


def arm(page):
    page.locator("#cover").click()
    expect(page.locator("#cover")).to_be_hidden()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
