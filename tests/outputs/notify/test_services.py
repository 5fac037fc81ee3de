"""Notifications and the heartbeat, through Apprise to servers on loopback."""

import base64
import subprocess
import sys
import time

import pytest

from tests.support.process import COMMAND, simulated
from tests.support.services import MailService, WebService
from tests.support.waiting import eventually
from vitalradar.cli import main
from vitalradar.config import NotifySettings
from vitalradar.outputs.notify import attempts
from vitalradar.outputs.notify.heartbeat import Heartbeat
from vitalradar.outputs.notify.message import Message
from vitalradar.outputs.notify.services import load_services

SECRET = "s3cr3t0123456789"
MESSAGE = Message("cab1: Not breathing", "apnea: <b>raised</b>", "failure")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def web():
    with WebService() as service:
        yield service


@pytest.fixture
def secret(tmp_path):
    def write(*lines, name="notify-urls"):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


def problems(running):
    return " ".join(" ".join(event["problems"]) for event in running.events("status")[-1:])


def test_ntfy_a_webhook_and_mail_each_get_the_message_as_text(web, secret):
    with MailService() as mail:
        path = secret(
            "\ufeff# on call\r",
            f"ntfy://{web.address}/{SECRET}?priority=max\r",
            "",
            f' high = "json://{web.address}/hook" ',
            f"mailto://{mail.address}?from=a@example.org&to=b@example.org&mode=insecure",
        )
        services = load_services(NotifySettings(urls_file=path))
        assert [service.send(MESSAGE) for service in services] == [None] * 3
    ntfy, hook = web.taken
    assert (ntfy["topic"], ntfy["X-Priority"], hook["type"]) == (SECRET, "max", "failure")
    assert {(own["title"], own["message"]) for own in web.taken} == {MESSAGE[:2]}
    assert mail.taken[0]["subject"] == MESSAGE.title
    assert mail.taken[0].get_body(["html", "plain"]).get_content().strip() == MESSAGE.body
    assert mail.taken[0].get_content_type() == "text/plain"
    assert [service.takes("medium") for service in services] == [True, False, True]


def test_pushover_and_telegram_are_understood_and_two_of_a_kind_told_apart(secret):
    """Their hosts are fixed, so nothing is sent."""
    urls = [f"pover://{'u' * 30}@{'a' * 30}"] * 2 + [f"tgram://123456789:{'a' * 35}/42"]
    services = load_services(NotifySettings(urls_file=secret(*urls)))
    assert [service.name for service in services] == ["Pushover", "Pushover 2", "Telegram"]


def test_a_service_that_never_ends_its_answer_is_left_and_tried_again(web, secret, monkeypatch):
    (service,) = load_services(NotifySettings(urls_file=secret(f"json://{web.address}")))
    with monkeypatch.context() as impatient:
        impatient.setattr(attempts, "ANSWER_S", 0.05)
        web.status = "trickle"
        assert service.send(MESSAGE) == "it hangs"
        eventually(lambda: web.asked)
    web.status = 200
    assert (service.send(MESSAGE), web.titles) == (None, [MESSAGE.title])


def test_the_heartbeat_takes_a_login_and_a_space_and_names_a_failure(web):
    heartbeat = Heartbeat(f"http://me:p%40ss@{web.address}/api/push/{SECRET}?msg=all well")
    assert heartbeat.send() is None
    assert web.taken[0]["path"] == f"/api/push/{SECRET}?msg=all%20well"
    assert base64.b64decode(web.taken[0]["Authorization"].split()[1]) == b"me:p@ss"
    web.status = 404
    assert heartbeat.send() == "it answers with HTTP status 404"
    assert "TLS" in Heartbeat(f"https://{web.address}/").send()


@pytest.mark.parametrize(
    ("config", "content", "advice"),
    [
        ("{urls_file: own}", f"# one\nntfi://127.0.0.1/{SECRET}", "line 2: Apprise cannot use"),
        ("{urls_file: own}", f"http://127.0.0.1/{SECRET}", "jsons://HOST/PATH for a webhook"),
        ("{urls_file: own}", f"hi=json://127.0.0.1/{SECRET}", "only high= or medium="),
        ("{urls_file: own}", "# none yet", "must hold 1 to 16"),
        ("{urls_file: other}", "", "does not exist"),
        ("{heartbeat_url_file: own}", f"127.0.0.1/{SECRET}", "one http:// or https:// URL"),
        ("{heartbeat_url_file: own}", f"http://127.0.0.1:{SECRET}/", "one http://"),
        (f"{{urls_file: 'json://127.0.0.1/{SECRET}'}}", "", "put it in a file"),
        (f"{{urls: ['json://127.0.0.1/{SECRET}']}}", "", "did you mean urls_file"),
        (f"json://127.0.0.1/{SECRET}", "", "a section"),
    ],
)
def test_a_mistake_is_named_without_the_secret(secret, capsys, caplog, config, content, advice):
    secret(content, name="own")
    assert main(["check-config", str(secret(f"notify: {config}", name="c.yaml"))]) == 2
    said = capsys.readouterr().err + caplog.text
    assert (advice in said, SECRET in said) == (True, False)


def test_without_the_extra_the_error_says_what_to_install(secret, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    secret("json://127.0.0.1")
    assert main(["check-config", str(secret("notify: {urls_file: notify-urls}", name="c"))]) == 2
    assert "vitalradar[notify]" in capsys.readouterr().err


@pytest.mark.slow
def test_a_hanging_service_holds_up_neither_another_nor_the_broker_nor_the_exit(
    web, secret, daemon, broker, subscribe
):
    subscriber = subscribe(broker.port)
    with WebService("trickle") as stuck:
        notify = {
            "urls_file": secret(f"json://{stuck.address}", f"ntfy://{web.address}/t"),
            "heartbeat_url_file": secret(f"http://{stuck.address}", name="beat"),
            "repeat_s": 1,
        }
        running = daemon(port=broker.port, source=simulated("arrest", 40), notify=notify)
        eventually(lambda: web.titles.count("[SIMULATION] cab1: No vital signs") >= 3)
        assert (subscriber.states("no_vitals"), stuck.asked) == (["raised"], 2)
        subscriber.send("vitalradar/cab1/command", {"command": "acknowledge", "alarm": "all"})
        eventually(lambda: "no vitals: acknowledged" in str(web.taken))
        eventually(lambda: "apnea: acknowledged" in str(web.taken))
        told, seconds = len(web.taken), len(running.events("presence"))
        eventually(lambda: len(running.events("presence")) > seconds + 120)
        running.process.terminate()
        assert (running.wait(), len(web.taken)) == (0, told)


@pytest.mark.slow
def test_an_alarm_outlasts_an_outage_and_a_kill_and_no_secret_is_logged(
    web, secret, daemon, tmp_path
):
    web.status = 503
    secret(f"ntfy://me:{SECRET}@{web.address}/{SECRET}")
    secret(f"http://{web.address}/{SECRET}", name="heartbeat-url")
    keys = {"state_dir": tmp_path / "state", "env": {"CREDENTIALS_DIRECTORY": str(tmp_path)}}
    first = daemon(source=simulated("stuck", 20), **keys)
    eventually(lambda: first.states("sensor_fault") == ["raised", "cleared"])
    assert "cannot notify through ntfy: it answers with HTTP status 503" in problems(first)
    first.kill()
    stored = (tmp_path / "state/alarms.json").read_text()
    assert "heartbeat: it answers with HTTP status 503" in first.log
    assert SECRET not in first.log + str(first.events()) + stored
    web.status = 200
    second = daemon(source=simulated("rest", 20), **keys)
    (message,) = eventually(lambda: [own for own in web.taken if "title" in own])
    assert message["title"].endswith("Sensor fault: nobody is watched (over)")
    assert [line.split()[2] for line in message["message"].splitlines()] == ["raised", "cleared"]
    eventually(lambda: second.events("status") and not problems(second))


@pytest.mark.slow
def test_the_heartbeat_stops_while_the_radar_is_faulty(web, secret, daemon):
    notify = {"heartbeat_url_file": secret(f"http://{web.address}/ping"), "heartbeat_s": 1}
    running = daemon(source=simulated("stuck", 6), notify=notify)
    eventually(lambda: running.states("sensor_fault"))
    time.sleep(0.5)
    before = web.asked
    eventually(lambda: running.events("presence")[-1]["t"] > 84)
    assert 2 <= before == web.asked
    eventually(lambda: web.asked > before)


@pytest.mark.slow
def test_doctor_sends_a_test_message_and_fails_on_a_refusal(web, secret):
    with WebService(403) as refusing:
        secret(f"json://{web.address}", f"ntfy://{refusing.address}/{SECRET}")
        config = (
            "source: {type: simulator}\nmqtt: {enabled: false}\nnotify: {urls_file: notify-urls}"
        )
        words = [*COMMAND, "doctor", "--seconds", "3", "-c", secret(config, name="c.yaml")]
        result = subprocess.run(words, capture_output=True, text=True)
    assert (result.returncode, web.titles) == (1, ["[SIMULATION] vitalradar: a test"])
    assert "FAIL notify       ntfy: it answers with HTTP status 403" in result.stdout
    assert SECRET not in result.stdout + result.stderr
