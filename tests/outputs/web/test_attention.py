"""A page that cannot sound is plain to see, and so is an alarm that is over. At a phone's size."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.browser import RED, SIZES, arm, fits
from tests.support.process import COMMAND
from tests.support.scenes import save_revived
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

AMBER = "rgb(255, 212, 0)"
KEEP_AUDIO = """window.AudioContext = class extends AudioContext {
  constructor() { super(); window.audio = this; }
};
"""
NO_WAKE_LOCK = "delete Navigator.prototype.wakeLock;"
TIME_THE_COVER = """cover.addEventListener("click", ({ timeStamp }) => {
  const note = () => cover.hidden && (window.lingeredMs ??= performance.now() - timeStamp);
  new MutationObserver(note).observe(cover, { attributes: true });
})"""
COVERED_SHARE = """() => {
  const steps = [...Array(11).keys()].map((n) => 0.001 + 0.0998 * n);
  const at = (x, y) => document.elementFromPoint(x * (innerWidth - 1), y * (innerHeight - 1));
  return steps.flatMap((x) => steps.filter((y) => at(x, y).closest("#cover"))).length / 121;
}"""


def test_a_mute_page_is_one_button_with_the_headline_on_it(browse, serve, tmp_path):
    running, url = serve("arrest", 20)
    page = browse(url, script=KEEP_AUDIO, has_touch=True)
    expect(page.locator("#cover-headline")).to_have_text("No vital signs")
    for size in (SIZES["phone"], {"width": 740, "height": 360}, {"width": 320, "height": 480}):
        page.set_viewport_size(size)
        page.mouse.wheel(0, 500)
        assert page.evaluate(COVERED_SHARE) == 1
        for part in ("#cover-headline", "#cover-action b"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
    page.set_viewport_size(SIZES["phone"])
    page.evaluate("scrollTo(0, 0)")
    page.screenshot(path=tmp_path / "mute.png")
    expect(page.locator("#cover-headline")).to_have_css("background-color", RED)
    expect(page.locator("#cover-action")).to_have_css("background-color", AMBER)
    assert page.locator("#cover-action").bounding_box()["height"] > 740 / 2
    assert (page.title().startswith("MUTE"), page.evaluate("tones")) == (True, [])

    # The tap lands where Acknowledge lies under the cover, which must outlast a hasty second one.
    box = page.locator("#acknowledge").bounding_box()
    page.evaluate(TIME_THE_COVER)
    page.touchscreen.tap(box["x"] + 50, box["y"] + 20)
    expect(page.locator("#cover")).to_be_hidden()
    assert page.evaluate("lingeredMs") > 300
    eventually(lambda: 880 in page.evaluate("tones"))
    assert (running.states("no_vitals"), "MUTE" in page.title()) == (["raised"], False)

    page.evaluate("audio.suspend()")  # as by a call
    expect(page.locator("#cover")).to_be_visible()
    page.reload()
    expect(page.locator("#cover-headline")).to_have_text("No vital signs")
    assert page.evaluate(COVERED_SHARE) == 1
    running.kill()
    expect(page.locator("#cover-stale")).to_contain_text("STALE")


def test_a_screen_that_may_sleep_is_said_at_the_top_wherever_one_scrolls(browse, serve, tmp_path):
    page = browse(serve("rest", 10)[1], script=NO_WAKE_LOCK)
    arm(page)
    expect(page.locator("#link")).to_have_text("live")
    page.screenshot(path=tmp_path / "may-sleep.png")
    page.evaluate("scrollTo(0, 9999)")
    notice = page.locator("#armed")
    expect(notice).to_contain_text("Sound is on. The screen may sleep")
    expect(notice).to_have_css("background-color", AMBER)
    assert (0 <= notice.bounding_box()["y"] < 20, page.evaluate("scrollY") > 100) == (True, True)


def test_a_browser_that_has_no_sound_can_still_be_used_and_says_so(browse, serve):
    page = browse(serve("rest", 10)[1], script="delete window.AudioContext;")
    arm(page)
    expect(page.locator("#armed")).to_contain_text("Sound is OFF")
    expect(page.locator("#armed")).to_be_in_viewport(ratio=1)


def test_an_alarm_that_only_waits_is_told_from_one_that_is_true(browse, serve, tmp_path):
    path = save_revived(tmp_path / "revived", 900)
    running, url = serve("rest", 0, {"type": "replay", "path": path, "speed": 15})
    page = browse(url)
    arm(page)
    expect(page.locator("h1")).to_have_text("Earlier: no vital signs")
    expect(page.locator("#detail")).to_have_text("Now: someone is there")
    expect(page.locator("#alarms")).to_contain_text(re.compile(r"from \S+ to \S+ It is over"))
    expect(page.locator("#banner")).not_to_have_css("background-color", RED)
    expect(page.locator("#trend .waiting")).to_have_attribute("d", re.compile("(M.*){6}"))
    assert 2 <= page.locator("#trend .alarm").get_attribute("d").count("M") <= 5
    page.screenshot(path=tmp_path / "waiting.png", full_page=True)
    page.evaluate("tones.length = 0")
    eventually(lambda: 880 in page.evaluate("tones"))
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("h1")).to_have_text("Someone is there")
    assert (running.states("no_vitals")[-1], fits(page)) == ("cleared", True)


def test_the_report_paints_a_latched_alarm_red_only_while_it_was_true(browse, tmp_path):
    path, out = save_revived(tmp_path / "revived", 600), tmp_path / "out.html"
    subprocess.run([*COMMAND, "analyze", path, "--report", out], check=True)
    page = browse(out.as_uri())
    expect(page.locator(".timeline .main-svg").first).to_be_visible()
    page.screenshot(path=tmp_path / "report.png", full_page=True)
    bars = page.evaluate("document.querySelector('.timeline').data.filter(t => t.yaxis == 'y2')")
    spans = {
        bar["line"]["color"]: [
            t for t, y in zip(bar["x"], bar["y"], strict=True) if y == "no vitals"
        ]
        for bar in bars
    }
    (start_s, end_s), grey = spans["#b00020"], spans["#777"]
    assert (70 <= start_s < 80, 90 < end_s < 115, grey) == (True, True, [end_s, 600])
    assert "no_vitals is over, and only waits to be acknowledged" in page.inner_text("body")
