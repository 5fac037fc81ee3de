import json
import os
import pty
import subprocess
import termios
from pathlib import Path

import pytest

from tests.support.process import COMMAND
from vitalradar.cli import COMMANDS
from vitalradar_native import best_path


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(cli, command):
    result = cli(command, "--help")
    assert result.status == 0
    assert f"vitalradar {command}" in result.out.split("example:")[-1]


def test_the_version_names_the_vector_path(cli):
    assert best_path() in cli("--version").out


@pytest.mark.parametrize("words", [[], ["fly"], ["analyze"], ["simulate", "rest", "--rate", "x"]])
def test_bad_usage_is_one_line(refusal, words):
    assert "--help" in refusal(*words)


def test_simulate_then_analyze_tells_the_story(cli):
    assert cli("simulate", "driver", "drive", "--heart", 85).status == 0
    summary = cli("analyze", "drive.sigmf-meta")
    events = map(json.loads, cli("analyze", "drive", "--format", "jsonl").out.splitlines())
    assert (summary.status, summary.err) == (0, "")
    assert "apnea raised" in summary.out
    assert float(summary.out.split("heart")[1].split()[0]) == pytest.approx(85, abs=3)
    assert {e["type"] for e in events} == {
        "presence",
        "respiration",
        "heart_rate",
        "beat",
        "alarm",
        "status",
    }


def test_simulate_does_not_overwrite_unasked(cli, refusal):
    cli("simulate", "rest", "--duration", 2)
    assert "--force" in refusal("simulate", "rest")
    assert cli("simulate", "rest", "--duration", 2, "--force").status == 0


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("meta", None, "No such file"),
        ("data", None, "are missing"),
        ("meta", b"", "is empty"),
        ("data", b"", "no whole sample"),
        ("data", b"abc", "no whole sample"),
        ("meta", b'{"global": {"core:dat', "cut short"),
        ("meta", b"\x89PNG\xff\xfe", "not JSON"),
        ("meta", b"[1, 2]", "not SigMF"),
        ("meta", b'{"global": {"core:datatype": "ci8"}}', "pass --rate"),
    ],
)
def test_a_bad_recording_gets_one_line(cli, refusal, suffix, content, message):
    cli("simulate", "rest", "--duration", 2)
    path = Path(f"rest.sigmf-{suffix}")
    path.unlink() if content is None else path.write_bytes(content)
    assert message in refusal("analyze", "rest.sigmf-meta")


def test_a_cut_last_sample_only_warns(cli):
    cli("simulate", "rest", "--duration", 20)
    os.truncate("rest.sigmf-data", 20 * 100 * 8 - 3)
    result = cli("analyze", "rest")
    assert result.status == 0
    assert "warning" in result.err
    assert "0:19 of cw" in result.out


def test_one_bad_file_does_not_stop_the_rest(cli):
    cli("simulate", "rest", "--duration", 20)
    result = cli("analyze", "gone\n\x1b[2J.sigmf-meta", "rest")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "\x1b" not in result.err
    assert "0:20 of cw" in result.out


@pytest.mark.parametrize("command", [["run", "-c"], ["check-config"], ["analyze", "x", "-c"]])
def test_a_broken_config_gets_one_line(refusal, command):
    Path("c.yaml").write_text("mqtt: {port: many}")
    assert "c.yaml: mqtt.port is 'many'" in refusal(*command, "c.yaml")


def test_run_never_falls_back_on_the_simulator(refusal):
    Path("c.yaml").write_text("mqtt: {enabled: false}")
    assert "no source" in refusal("run", "-c", "c.yaml")


def test_the_printed_example_is_a_valid_config(cli):
    Path("c.yaml").write_text(cli("check-config", "--example", "room").out)
    assert "is valid: profile room" in cli("check-config", "c.yaml").out
    assert "device_id" in json.loads(cli("check-config", "--schema").out)["properties"]


def test_a_terminal_gets_a_progress_bar(cli):
    cli("simulate", "rest", "--duration", 20)
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run([*COMMAND, "analyze", "rest"], stderr=theirs, check=True)
    assert b"0%|" in os.read(ours, 4096)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "story"),
    [
        ("seat", ["online", " absent", " present", "a minute", "no_breathing", "apnea", "offline"]),
        ("rescue", ["nothing found in", "person 1", "life_detected", "person 2", "position"]),
        ("room", ["online", "person 1 at 1.", "a minute", "apnea", "RAISED", "offline"]),
        pytest.param(
            "cab", ["in zone rear", "zone/rear/alarm/left_behind"], marks=pytest.mark.slow
        ),
        pytest.param("bed", ["in zone left", "zone/right/alarm/apnea"], marks=pytest.mark.slow),
    ],
)
def test_the_demo_shows_what_a_subscriber_receives(profile, story):
    done = subprocess.run(
        [*COMMAND, "demo", profile, "--speed", "60"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    rest = done.stdout
    for part in story:
        assert part in rest
        rest = rest[rest.index(part) :]
