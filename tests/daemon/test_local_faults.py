import logging
import os
import resource
import signal
import socket
import subprocess
import threading
import time
from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml

from tests.support.in_process import Collect, alarms, run_here
from tests.support.process import simulated
from tests.support.waiting import eventually
from vitalradar.config import Config
from vitalradar.daemon import journal, loop
from vitalradar.daemon.acquisition import MAX_BACKLOG_S
from vitalradar.daemon.assemble import assemble
from vitalradar.logs import Throttle
from vitalradar.outputs import Output
from vitalradar.resources import shipped
from vitalradar_hal import Block, Source, StreamInfo
from vitalradar_hal.simulator import SCENES, Simulator


def test_an_exception_in_an_output_stops_neither_sensing_nor_the_others():
    class Broken(Output):
        def publish(self, event):
            raise RuntimeError

    events = run_here(Simulator(SCENES["arrest"]), Broken())
    assert "no_vitals" in str(alarms(events))
    assert "the output Broken has failed" in events[-1].problems[0]


def test_a_jumping_wall_clock_changes_nothing_but_the_stamps(monkeypatch):
    steady, rng = run_here(Simulator(SCENES["driver"])), np.random.default_rng(0)

    class Jumping(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=int(rng.integers(-20000, 20000)))

    monkeypatch.setattr(loop, "datetime", Jumping)
    monkeypatch.setattr(time, "time", lambda: rng.uniform(0, 2e9))
    assert alarms(run_here(Simulator(SCENES["driver"]))) == alarms(steady) != []


def test_a_slow_board_drops_the_oldest_samples_and_counts_them():
    sent = threading.Event()

    class Radar(Source):
        info = StreamInfo(100)

        def blocks(self):
            for _ in range(200):
                yield Block(np.random.default_rng().normal(size=(10, 2)).view(complex))
            sent.set()

    class Slow(Output):
        def samples(self, block):
            sent.wait()

    status = run_here(Radar(), Slow())[-1]
    assert status.t == 20
    assert 2000 - status.lost_samples <= 100 * MAX_BACKLOG_S + 10


def test_a_corrupt_journal_is_kept_and_reported(tmp_path):
    (tmp_path / "alarms.json").write_text('{"version": 1, "lat')
    events = run_here(Simulator(SCENES["arrest"]), state_dir=tmp_path)
    assert "was unreadable" in events[-1].problems[0]
    assert [path.read_text() for path in tmp_path.glob("*unreadable*")] == ['{"version": 1, "lat']
    assert journal.Journal(tmp_path).states["no_vitals"] == "raised"


def test_the_journal_is_written_only_on_a_change(tmp_path, monkeypatch):
    writes = []
    monkeypatch.setattr(journal, "write_atomically", lambda path, content: writes.append(content))
    run_here(Simulator(SCENES["driver"]), state_dir=tmp_path)
    assert len(writes) == 3  # at the start, raised, cleared


@pytest.mark.slow
@pytest.mark.parametrize("how", ["full", "unwritable"])
def test_alarms_still_go_out_when_the_disk_fails(broker, subscribe, daemon, tmp_path, how):
    (tmp_path / "file").touch()
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))}
    subscriber = subscribe(broker.port)
    daemon(
        port=broker.port,
        source=simulated("arrest", 60),
        state_dir=tmp_path if how == "full" else tmp_path / "file" / "state",
        black_box={"enabled": True},
        popen=full if how == "full" else {},
    )
    eventually(lambda: subscriber.states("no_vitals") == ["raised"])
    eventually(lambda: len(subscriber.events("status")[-1]["problems"]) == 2)


def test_a_closed_stdout_does_not_stop_the_daemon(broker, subscribe, daemon):
    subscriber = subscribe(broker.port)
    running = daemon(port=broker.port, source=simulated("arrest", 60), popen={"stdout": -1})
    running.process.stdout.close()
    eventually(lambda: subscriber.states("no_vitals"))
    assert running.log.count("stdout is closed") == 1


def test_sighup_reloads_the_limits_and_a_bad_file_keeps_the_old_ones(daemon):
    running = daemon(source=simulated("rest", 30))
    eventually(running.events)
    running.path.write_text(yaml.safe_dump(running.config | {"alarms": {"tachycardia_bpm": 60}}))
    running.process.send_signal(signal.SIGHUP)
    eventually(lambda: running.states("tachycardia"))
    running.path.write_text("alarms: [")
    running.process.send_signal(signal.SIGHUP)
    eventually(lambda: "the old limits stay" in running.log)
    seconds = len(running.events("presence"))
    eventually(lambda: len(running.events("presence")) > seconds + 15)
    assert running.states("tachycardia") == ["raised"]


@pytest.mark.slow
def test_systemd_hears_ready_and_a_watchdog_that_stops_with_the_loop(daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"vitalradar-test-{os.getpid()}"
        systemd.bind("\0" + name)
        systemd.settimeout(30)
        environment = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "30000"}
        # A replay waits for its reader, so an unread pipe blocks the loop.
        running = daemon(source=simulated("empty", 0), env=environment, popen={"stdout": -1})
        heard = [systemd.recv(200)]
        systemd.settimeout(3)
        with pytest.raises(TimeoutError):
            while len(heard) < 5000:
                heard.append(systemd.recv(200))
        running.process.send_signal(signal.SIGTERM)
        systemd.settimeout(30)
        eventually(lambda: systemd.recv(200) == b"STOPPING=1")
    assert heard[0] == b"READY=1"
    assert b"WATCHDOG=1" in heard
    assert running.wait() == 0


def test_a_message_does_not_repeat_without_end():
    throttle, shown = Throttle(), 0
    for second in range(0, 86400, 5):
        record = logging.makeLogRecord({"msg": "no broker", "relativeCreated": 1000 * second})
        shown += throttle.filter(record)
    assert 5 < shown < 20


def test_the_installed_unit_is_valid_and_hardened_and_a_second_install_keeps_the_config(tmp_path):
    def install():
        script = ["sh", shipped("systemd") / "install.sh"]
        subprocess.run(script, env=os.environ | {"ROOT": str(tmp_path)}, check=True)

    install()
    config = tmp_path / "etc/vitalradar/config.yaml"
    config.write_text("mine")
    install()
    assert config.read_text() == "mine"
    unit = tmp_path / "etc/systemd/system/vitalradar.service"
    unit.write_text(unit.read_text().replace("/opt/vitalradar/bin/vitalradar", "/bin/true"))
    try:
        checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True)
    except FileNotFoundError:
        pytest.skip("needs systemd-analyze")
    assert (checked.returncode, checked.stderr) == (0, b"")
    security = ["systemd-analyze", "security", "--offline=true", "--threshold=25", unit]
    assert subprocess.run(security, capture_output=True).returncode == 0


def test_a_stalled_card_stops_neither_sensing_nor_the_alarm(
    broker, subscribe, tmp_path, monkeypatch
):
    subscriber, events, card = subscribe(broker.port), Collect(), threading.Event()
    config = Config(mqtt={"port": broker.port}, state_dir=tmp_path)
    daemon = assemble(config, Simulator(SCENES["arrest"]), stdout=False)
    daemon.outputs.append(events)
    monkeypatch.setattr("os.fsync", lambda _: card.wait())
    try:
        daemon.run()
        eventually(lambda: subscriber.states("no_vitals") == ["raised"])
    finally:
        card.set()
    assert "no_vitals" in str(alarms(events))
    assert "the disk has stalled" in str(events[-1].problems)
    eventually(lambda: daemon.journal.problem is None)
    assert journal.Journal(tmp_path).states["no_vitals"] == "raised"
