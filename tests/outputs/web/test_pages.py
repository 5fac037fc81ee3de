"""The live page and the report, in a real browser. Screenshots go to each test's folder."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from playwright.sync_api import expect

from tests.daemon.test_broker_faults import certificate
from tests.support.browser import RED, arm, every_size, fits
from tests.support.process import COMMAND, simulated
from tests.support.scenes import save
from tests.support.waiting import eventually
from vitalradar.config_file import parse_config
from vitalradar_hal import InputError
from vitalradar_hal.simulator import SCENES

TOKEN = "0123456789abcdef"


def height(page):
    """Of the chest's trace, in a box of 130."""
    return page.evaluate("document.querySelector('#waveform .line').getBBox().height")


@pytest.mark.slow
@every_size
def test_the_seat_page_shows_rates_then_the_alarm_and_acknowledges(browse, serve, tmp_path, size):
    page = browse("about:blank", size)
    running, url = serve("arrest", 5)
    page.goto(url)
    arm(page)
    page.locator("#setup summary").click()
    expect(page.locator("#armed")).to_contain_text("Sound is on")
    expect(page.locator("#source")).to_have_text("SIMULATION")
    expect(page.locator("#heart_rate")).to_have_text(re.compile(r"^(6[5-9]|7[0-5])$"))
    expect(page.locator("#waveform .beats")).to_have_attribute("d", re.compile("(M.*){9}"))
    expect(page.locator("#advice")).to_contain_text("Good for breathing and")
    page.screenshot(path=tmp_path / "seat.png", full_page=True)
    assert (height(page) > 50, page.evaluate("tones")) == (True, [])
    expect(page.locator("#alarms")).to_contain_text("NO VITALS")
    expect(page).to_have_title(re.compile("No vital signs"))
    eventually(lambda: 880 in page.evaluate("tones"))
    page.screenshot(path=tmp_path / "alarm.png", full_page=True)
    page.route("**/command", lambda route: route.fulfill(status=503, body="busy"), times=2)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#refused")).to_contain_text("refused that: busy")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#alarms")).to_contain_text("no vitals: acknowledged")
    assert running.states("no_vitals") == ["raised", "acknowledged"]
    expect(page.locator("h1")).to_have_text("No vital signs")
    expect(page.locator("#banner")).to_have_css("background-color", RED)
    expect(page.locator("#trend .alarm")).to_have_attribute("d", re.compile("M"))
    eventually(lambda: running.events("presence")[-1]["t"] > 95)
    page.evaluate("tones.length = 0")
    page.wait_for_timeout(5500)
    page.screenshot(path=tmp_path / "acknowledged.png", full_page=True)
    assert (height(page) < 10, page.evaluate("tones"), fits(page)) == (True, [], True)
    running.kill()
    eventually(lambda: 440 in page.evaluate("tones"))


@pytest.mark.slow
@every_size
def test_the_rescue_page_shows_people_starts_a_scan_and_goes_stale(browse, serve, tmp_path, size):
    running, url = serve("rubble", 20)
    page = browse(url, size, color_scheme="dark" if size == "desktop" else "light")
    arm(page)
    expect(page.locator("h1")).to_have_text("2 people found")
    expect(page.locator("#targets li").first).to_contain_text("m downHeard now")
    expect(page.locator("#plan")).to_contain_text("RX3")
    expect(page.locator("#scans")).to_contain_text("2 people found")
    expect(page.locator("#stale")).to_be_hidden()
    page.screenshot(path=tmp_path / "rescue.png", full_page=True)
    assert fits(page)
    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#place").fill("<b>stairs</b>")
    page.get_by_role("button", name="New scan").click()
    expect(page.locator("#detail")).to_contain_text("Scan 2")
    expect(page.locator("#scans")).to_contain_text("<b>stairs</b>")
    eventually(lambda: 1040 in page.evaluate("tones"))
    running.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#stale")).to_contain_text(re.compile(r"STALE: no new data for [23] s"))
    expect(page.locator("#stale")).to_be_visible()


@pytest.mark.slow
def test_the_token_is_needed_and_another_site_can_neither_read_nor_press(browse, serve, tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\n")
    _, guarded = serve("rest", 5, token_file=tmp_path / "token")
    expect(browse(guarded + "#token=wrong").locator("#stale")).to_contain_text("needs the right")
    expect(browse(f"{guarded}#token={TOKEN}").locator("#link")).to_have_text("live")

    running, url = serve("arrest", 60)
    eventually(lambda: running.states("no_vitals"))
    (tmp_path / "other.html").write_text("another site")
    outcomes = browse((tmp_path / "other.html").as_uri()).evaluate(
        """async (url) => {
          const body = '{"command":"acknowledge","alarm":"all"}', headers = {"X-Token": "token:"};
          const tries = [["state", {}], ["state", {headers}],
                         ["command", {method: "POST", body, headers}],
                         ["command", {method: "POST", body, mode: "no-cors"}]];
          return Promise.all(
            tries.map(([path, how]) => fetch(url + path, how).then(r => r.ok, () => false)));
        }""",
        url,
    )
    seconds = len(running.events("presence"))
    eventually(lambda: len(running.events("presence")) > seconds + 20)
    assert (outcomes, running.states("no_vitals")) == ([False] * 4, ["raised"])


def test_a_foreign_name_is_refused_and_a_stuck_client_does_not_stall_sensing(serve):
    running, url = serve("arrest", 60)
    with pytest.raises(HTTPError, match="403"):
        foreign = Request(url + "state", headers={"Host": "other.invalid", "X-Token": "token:"})
        build_opener(ProxyHandler({})).open(foreign)
    with socket.create_connection(("127.0.0.1", int(url.split(":")[2][:-1]))) as client:
        client.sendall(b"GET /page.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
        eventually(lambda: running.states("no_vitals"))
        running.process.terminate()
        assert running.wait() == 0


def test_the_page_needs_a_token_beyond_loopback():
    with pytest.raises(InputError, match=r"needs a web\.token_file"):
        parse_config({"web": {"enabled": True, "host": "0.0.0.0"}})


def test_the_headless_daemon_imports_no_web_or_plotting_library(daemon):
    command = [sys.executable, "-X", "importtime", "-m", "vitalradar"]
    running = daemon(source=simulated("rest", 0, 30), command=command)
    assert running.wait() == 0
    assert " numpy" in running.log
    assert not re.search(r" (aiohttp|matplotlib|h5py|amqtt)\b", running.log)


@pytest.mark.slow
@every_size
@pytest.mark.parametrize(
    ("scene", "verdict", "pictures"),
    [
        ("driver", "Alarm: apnea", ["I/Q trace", "Spectrogram"]),
        ("rubble", "Alarm: life detected", ["Radargram", "Range and rate", "Plan view"]),
    ],
)
def test_the_report_stands_alone_with_the_verdict_first(
    browse, tmp_path, size, scene, verdict, pictures
):
    name = "<img src=x onerror=alert(1)>$x^$"
    path, out = save(SCENES[scene], tmp_path / name), tmp_path / "out.html"
    words = ["analyze", path, "--profile", SCENES[scene].profile, "--report", out]
    subprocess.run([*COMMAND, *words], check=True, env=os.environ)
    page = browse(out.as_uri(), size)
    expect(page.locator(".timeline .main-svg").first).to_be_visible()
    if scene == "driver":
        page.locator(".close-up").scroll_into_view_if_needed()
        expect(page.locator(".close-up .js-line").first).to_be_attached()
    page.screenshot(path=tmp_path / "report.png", full_page=True)
    panel = page.locator(".timeline .nsewdrag").first
    panel.scroll_into_view_if_needed()
    box = panel.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 9)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, box["y"] + 9, steps=5)
    page.mouse.up()
    shown_s = page.evaluate("document.querySelector('.timeline').layout.xaxis.range")
    assert shown_s == pytest.approx([SCENES[scene].duration_s * k for k in (0.5, 0.75)], rel=0.05)
    assert page.inner_text("body").startswith(verdict)
    assert name in page.inner_text("body")
    shown = page.evaluate(
        "[...document.images].map(i => [i.alt, i.src.slice(0, 5), i.naturalWidth > 0])"
    )
    assert shown == [[title, "data:", True] for title in pictures]
    assert fits(page)


@pytest.mark.slow
def test_the_page_is_served_over_tls(browse, serve, tmp_path):
    certificate(tmp_path, "page")
    _, url = serve("rest", 5, cert_file=tmp_path / "page.crt", key_file=tmp_path / "page.key")
    page = browse(url.replace("http:", "https:"), ignore_https_errors=True)
    expect(page.locator("#link")).to_have_text("live")


@pytest.mark.slow
def test_the_history_outlasts_a_restart_and_goes_when_it_is_switched_off(daemon, tmp_path):
    def run(**web):
        keys = {"state_dir": tmp_path, "web": {"enabled": True, "port": 0} | web}
        assert daemon(source=simulated("rest", 0, 35), **keys).wait() == 0

    run()
    stored = json.loads((tmp_path / "history.json").read_text())
    assert stored["rows"][-1][1:] == [
        "present",
        pytest.approx(14, abs=2),
        pytest.approx(70, abs=5),
        [],
        [],
    ]
    hour_ago = [[row[0] - 3600, *row[1:]] for row in stored["rows"]]
    (tmp_path / "history.json").write_text(json.dumps(stored | {"rows": hour_ago}))
    run()
    assert json.loads((tmp_path / "history.json").read_text())["rows"][:-3] == hour_ago
    run(history=False)
    assert not (tmp_path / "history.json").exists()


@pytest.mark.slow
@every_size
def test_the_page_draws_the_zones_and_everyone_in_them(browse, serve, tmp_path, size):
    page = browse("about:blank", size)
    running, url = serve("cab", 5)
    page.goto(url)
    arm(page)
    expect(page.locator("#zones")).to_contain_text(re.compile(r"rear: breathing (3[89]|4[0-2])"))
    expect(page.locator("#zones")).to_contain_text(
        re.compile(r"driver: breathing 1[3-5], heart \d")
    )
    expect(page.locator("#tracks circle")).to_have_count(3)
    # In one step, since each update draws them anew.
    driver, passenger, child = page.evaluate(
        "[...document.querySelectorAll('#tracks circle')]"
        ".map((disc) => disc.getBoundingClientRect().toJSON())"
    )
    assert (driver["x"] < passenger["x"], child["y"] < driver["y"], fits(page)) == (True,) * 3
    page.screenshot(path=tmp_path / "zones.png", full_page=True)
    expect(page.locator("#zones")).to_contain_text("driver: nobody")
    expect(page.locator("h1")).to_have_text("A child is alone in the vehicle: rear")
    expect(page.locator("#tracks .zone.raised")).to_have_count(1)
    page.get_by_role("button", name="Acknowledge").click()
    eventually(lambda: running.states("left_behind") == ["raised", "acknowledged"])
