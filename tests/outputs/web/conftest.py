import re
import shutil
from dataclasses import asdict

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import COUNT_TONES, SIZES
from tests.support.process import simulated
from tests.support.waiting import eventually
from vitalradar_hal.simulator import SCENES


@pytest.fixture
def browse():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium")
    outside = []
    with sync_playwright() as playwright:
        browser, errors = playwright.chromium.launch(executable_path=chromium), []

        def open_page(url, size="phone", script="", **options):
            page = browser.new_page(viewport=SIZES[size], **options)
            page.on("pageerror", lambda error: errors.append(error))
            page.on("request", lambda request: outside.append(request.url))
            page.add_init_script(COUNT_TONES + script)
            page.goto(url)
            return page

        yield open_page
        browser.close()
    assert errors == []
    assert [
        url for url in outside if not re.match(r"https?://127\.0\.0\.1:|file:|data:", url)
    ] == []


@pytest.fixture
def serve(daemon):
    def start(scene, speed, source=None, **web):
        keys = {"profile": SCENES[scene].profile, "web": {"enabled": True, "port": 0} | web}
        keys["zones"] = [asdict(zone) for zone in SCENES[scene].zones]
        running = daemon(source=source or simulated(scene, speed), **keys)
        port = eventually(lambda: re.search(r"page is on port (\d+)", running.log))[1]
        return running, f"http://127.0.0.1:{port}/"

    return start
