import os
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalradar.cli import main
from vitalradar.config_file import load_config, parse_config
from vitalradar.resources import shipped
from vitalradar.setup import page, service
from vitalradar.setup.broker import choose_broker
from vitalradar.setup.dialogue import Dialogue
from vitalradar.setup.draft import Draft
from vitalradar.setup.radar import KINDS, choose_source
from vitalradar.setup.zones import Place, zones_around
from vitalradar_hal import InputError
from vitalradar_hal.devices import discovery

NOBODY = Dialogue(is_attended=False)
CH340 = "1a86:7523", "1a86 USB Serial"


def tty(bench, node):
    (bench.folder / node).touch()
    return node, bench.folder / node


@pytest.mark.parametrize(
    ("ids", "name", "ports", "found"),
    [
        ("0483:a42d", "Acconeer XC120", 0, "a121"),
        ("0456:b673", "ADI PlutoSDR", 1, "pluto"),
        ("03eb:2404", "XETHRU X4TEST", 1, "x4"),
        ("03eb:2404", "Atmel CDC", 1, None),
        ("10c4:ea70", "Silicon Labs CP2105", 2, None),
        (*CH340, 1, None),
    ],
)
def test_only_ids_that_name_a_radar_are_taken_for_one(bench, ids, name, ports, found):
    bench.plug("1-1", ids, name, *(tty(bench, f"ttyUSB{i}") for i in range(ports)))
    assert [own.type for own in discovery.find_radars()] == [found] * bool(found)


def test_two_adapters_without_serial_numbers_are_named_by_their_sockets(bench):
    for number in (0, 1):
        bench.plug(f"1-{number}", *CH340, tty(bench, f"ttyUSB{number}"))
    source = choose_source(NOBODY, {}, "a121", [bench.folder / "dev/ttyUSB1"])
    assert source["port"] == bench.folder / "dev/serial/by-path/usb-0:1-1:1.0-port0"
    assert (source["baud"], source["flow_control"]) == (115_200, False)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_a_source_that_opens(bench, kind):
    first, _ = bench.plug("1-1", "10c4:ea70", "A B", tty(bench, "ttyUSB0"), tty(bench, "ttyUSB1"))
    source = parse_config({"source": choose_source(NOBODY, {}, kind, [first])}).source
    assert source.type == KINDS[kind].source["type"]
    assert source.open().info.sample_rate_hz >= 20


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "pass --radar"),
        (["--radar", "x4"], "no serial port; plug"),
        (["--radar", "bgt60"], "switch SPI on"),
        (["--radar", "x4", "--port", "nothing"], "there is no nothing"),
        (["--radar", "ti", "--port", os.devnull], "two ports"),
        (["--radar", "pluto"], "pass --use"),
        (["--radar", "pluto", "--use", "room", "--name", "a/b"], "device_id is"),
        (["--radar", "pluto", "--use", "room", "--broker", "127.0.0.1:1"], "cannot reach"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(bench, capsys, flags, said):
    assert main(["setup", "--yes", "-c", str(bench.config), *flags]) == 2
    error = capsys.readouterr().err
    assert (said in error, error.count("\n")) == (True, 1)
    assert not list(bench.config.parent.iterdir())


@pytest.mark.parametrize("example", sorted(shipped("config").glob("*.yaml")), ids=lambda p: p.stem)
def test_every_key_of_an_old_config_is_kept(tmp_path, example):
    old = example.read_text() + "notify: {urls_file: 'null'}\n" * (
        "\nnotify" not in example.read_text()
    )
    (path := tmp_path / "c.yaml").write_text(old)
    before = load_config(path)
    assert Draft(path).save().read_text() == old
    assert load_config(path) == before
    assert Draft(path).save() is None


@given(st.text(st.characters(codec="utf-8", exclude_characters="\xa0"), min_size=1, max_size=30))
def test_any_text_stays_text(tmp_path_factory, name):
    draft = Draft(tmp_path_factory.mktemp("etc") / "c.yaml")
    draft.section("mqtt")["username"] = name
    draft.save()
    assert load_config(draft.path).mqtt.username == name


def test_a_broken_config_is_left_alone(tmp_path):
    (path := tmp_path / "c.yaml").write_text("profile: sofa")
    with pytest.raises(InputError, match="move it away"):
        Draft(path)
    assert path.read_text() == "profile: sofa"


def test_another_broker_gets_none_of_the_old_login(tmp_path, broker):
    (path := tmp_path / "c.yaml").write_text("mqtt: {port: 1, username: a, beats: true}")
    choose_broker(NOBODY, draft := Draft(path), f"127.0.0.1:{broker.port}", {})
    mqtt = draft.config().mqtt
    assert (mqtt.port, mqtt.username, mqtt.beats) == (broker.port, None, True)


def test_a_page_for_the_network_gets_a_token_that_a_second_run_keeps(tmp_path):
    addresses = []
    for flag in ("0.0.0.0:8123", None):
        page.set_up_page(draft := Draft(tmp_path / "my bed.yaml"), flag)
        draft.save()
        draft.remove_unused_secrets()
        addresses.append(page.page_address(draft.config().web))
    token = (tmp_path / "my bed-web-token").read_text().strip()
    name = socket.gethostname().partition(".")[0]
    assert addresses == [f"http://{name}.local:8123/#token={token}"] * 2


@pytest.mark.parametrize(
    "places",
    [
        [(0.7, -25), (0.75, 30), (1.7, 0)],
        [(0.3, None), (1.2, None)],
        [(1.1, 20), (1.2, -22)],
    ],
)
def test_each_person_is_in_their_own_zone_and_no_other(places):
    offered = zones_around([Place(*own) for own in places])
    zones = [{"name": f"z{i}"} | zone for i, zone in enumerate(offered.values())]
    for zone, own in zip(parse_config({"zones": zones}).zones, offered, strict=True):
        assert [place for place in places if zone.holds(place[0], place[1] or 0)] == [own]


@pytest.mark.parametrize(
    ("name", "unit"),
    [("config.yaml", "vitalradar"), ("bed.yaml", "vitalradar@bed"), ("sub/config.yaml", None)],
)
def test_a_config_is_started_by_the_unit_that_reads_it(tmp_path, monkeypatch, name, unit):
    (tmp_path / "vitalradar.service").touch()
    monkeypatch.setattr(service, "SYSTEMD", tmp_path)
    monkeypatch.setattr(service.service_check, "UNITS", tmp_path)
    assert service.Service(service.CONFIG.parent / name).unit == unit


def test_a_new_password_never_replaces_the_one_that_the_old_config_needs(tmp_path):
    first = Draft(tmp_path / "c.yaml")
    old = first.add_secret("password", "old")
    first.section("mqtt").update(username="a", password_file=old)
    first.save()
    second = Draft(first.path)
    assert second.add_secret("password", "old") == old != second.add_secret("password", "new")
    second.remove_unused_secrets()
    assert [own.read_text() for own in tmp_path.glob("*password*")] == ["old\n"]
