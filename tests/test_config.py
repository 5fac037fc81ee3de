import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from tests.support.config_reference import reference
from vitalradar.cli import main
from vitalradar.config import PROFILES, Config
from vitalradar.config_file import json_schema, load_config, parse_config
from vitalradar.resources import shipped
from vitalradar_hal import InputError


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml")

    return from_text


@pytest.mark.parametrize("profile", PROFILES)
def test_a_shipped_profile_shows_the_true_defaults(profile):
    edges = {"device_id", "source"}
    shown = load_config(shipped("config") / f"{profile}.yaml").model_dump(exclude=edges)
    assert shown == Config(profile=profile).model_dump(exclude=edges)


@pytest.mark.parametrize("path", sorted(shipped("config").glob("*.yaml")), ids=lambda p: p.stem)
def test_every_example_loads_and_fits_the_printed_schema(path):
    assert load_config(path).source
    jsonschema.validate(yaml.safe_load(path.read_text()), json_schema())


def test_own_keys_are_laid_over_the_profile(load):
    alarms = load("profile: room\nalarms: {no_vitals_s: 33}").alarms
    assert (alarms.apnea_s, alarms.no_vitals_s) == (20, 33)


def test_a_relative_path_starts_at_the_config(load, tmp_path):
    assert load("source: {type: replay, path: a/b}").source.path == tmp_path / "a/b"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_editors_encoding_is_read(load, encoding):
    assert load("# Küche\r\nprofile: room\r\nalarms:\r\n", encoding).profile == "room"


@pytest.mark.parametrize("name", ["007", "no", "1e3", "12_30"])
def test_a_device_id_stays_as_typed(load, name):
    assert load(f"device_id: {name}").device_id == name


BOMB = "a: &a [x,x,x,x,x,x,x,x,x]\n" + "".join(
    f"{new}: &{new} [{','.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefg", "bcdefgh", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("profil: seat", "unknown key 'profil'; did you mean profile"),
        ("mqtt: {prot: 1}", "'mqtt.prot'; did you mean port"),
        ("apnea_s: 12", "did you mean alarms.apnea_s"),
        ("source: {type: replay, pth: x}", "'source.pth'; did you mean path"),
        ("source: {type: replya}", "did you mean replay"),
        ("source: {type: replay}", "source.path is missing"),
        ("source: {type: simulator, scene: moon}", "source.scene must be one of rest"),
        ("mqtt: {port: 70000}", "mqtt.port is '70000'; it must be a whole number from 1 to 65535"),
        ("alarms: {apnea_s: soon}", "apnea_s is 'soon'; it must be a number from 5 to 300"),
        ("alarms: {apnea_s: .nan}", "must be a number from 5 to 300"),
        ("alarms: {bradycardia_bpm: 120}", "bradycardia_bpm below tachycardia_bpm"),
        ("alarms: {disabled: [all]}", "a list, each one of apnea"),
        ("profile: car", "one of seat, room, rescue"),
        ("mqtt: localhost", "must be a section"),
        ("mqtt: {ca_file: x}", "needs tls: true"),
        ("device_id: a/+/#", "1 to 64 letters"),
        ('device_id: "a\\n"', "1 to 64 letters"),
        ("profile: seat\nprofile: room", "line 2: 'profile' is given twice"),
        ("mqtt:\n\tport: 1", "line 2 .* indent with spaces"),
        ("mqtt: {port: 1", "not valid YAML"),
        ("", "no `key: value` lines"),
        ("\x00\x01\x02", "not a text file"),
        ("a: " + "[" * 1000, "may nest 16 deep"),
        (BOMB, "20000 values"),
        ("a: &a [*a]", "not valid YAML"),
        ("#" * 300_000, "256 KiB at most"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_named_with_its_fix(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_choices_may_have_any_letter_case_and_names_keep_theirs(tmp_path):
    text = "profile: ROOM\ndevice_id: Cab\nsource: {type: Simulator}\nalarms: {disabled: [Apnea]}"
    (tmp_path / "a.yaml").write_text(text)
    config = load_config(tmp_path / "a.yaml")
    assert (config.profile, config.device_id, config.source.type) == ("room", "Cab", "simulator")
    assert (config.alarms.apnea_s, config.alarms.disabled) == (20, ("apnea",))


@pytest.mark.parametrize(
    ("host", "meant"),
    [
        ("127.0.0.1:28441", ("127.0.0.1", 28441, False, None)),
        ("mqtt://127.0.0.1:28441/", ("127.0.0.1", 28441, False, None)),
        ("mqtts://cab1@broker.invalid", ("broker.invalid", 8883, True, "cab1")),
        ("[::1]:1884", ("::1", 1884, False, None)),
        ("::1", ("::1", 1883, False, None)),
    ],
)
def test_a_brokers_address_works_as_people_write_it(host, meant):
    mqtt = parse_config({"mqtt": {"host": host}}).mqtt
    assert (mqtt.host, mqtt.port, mqtt.tls, mqtt.username) == meant


WAVESHARE = "source: {type: spi_adc, chip: ads1256, drdy_line: 17, cs_line: 22}\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("device_id: !secret cab_name", "mqtt.password_file"),
        ("mqtt: {broker: 127.0.0.1}", "did you mean host"),
        ("mqtt: {host: 'a:1884', port: 1883}", "contradicts its port"),
        ("mqtt: {host: 'ws://a'}", "mqtt://name"),
        ("mqtt: {host: 'mqtt://me:swordfish@a'}", "password_file"),
        ("mqtt: {username: me, password_file: gone}", "mqtt.password_file .*gone does not exist"),
        ("source: {type: replay, path: gone.csv}", "gone.csv"),
        (WAVESHARE + "cab: {output_line: 27}", "power-down pin"),
        (WAVESHARE + "cab: {seat_line: 17}", "source.drdy_line"),
        ("accelerometer: {type: adxl345}\ncab: {button_line: 10}", "MOSI"),
        ("cab: {output_line: 5, button_line: 5}", "cab.output_line"),
    ],
)
def test_a_config_that_cannot_work_is_not_called_valid(tmp_path, capsys, text, said):
    (tmp_path / "c.yaml").write_text(text)
    assert main(["check-config", str(tmp_path / "c.yaml")]) == 2
    message = capsys.readouterr().err
    assert re.search(said, message)
    assert "swordfish" not in message


def test_the_reference_is_up_to_date():
    assert (Path(__file__).parents[1] / "docs/config.md").read_text() == reference()


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        (
            "{name: a, range_m: [0, 1]}",
            "zones is .*a list of up to 6, each like {name: ..., range_m",
        ),
        ("[{name: a, range_m: [0, 1]}, {name: b}]", r"zones.range_m \(in item 2\) is missing"),
        ("[{name: a, range_m: [1]}]", "zones.range_m .*a list of 2, each a number from 0 to 1000"),
        ("[{name: a, range_m: [2, 1]}]", "lower end of range_m first"),
        ("[{name: a, range_m: [0, 1], angle_deg: [0, 100]}]", "a number from -90 to 90"),
        ("[{name: a/#, range_m: [0, 1]}]", "1 to 32 letters"),
        ("[{name: a, range: [0, 1]}]", "did you mean range_m"),
        ("[{name: a, range_m: [0, 1]}, {name: A, range_m: [1, 2]}]", "two zones called A"),
        ("[{name: a, range_m: [0, 1]}, {name: b, range_m: [0.9, 2]}]", "a and b, which overlap"),
        ("[{name: a, range_m: [0, 1]}]\nprofile: rescue", "rescue probe does not use"),
    ],
)
def test_a_bad_zone_is_refused_with_its_reason(tmp_path, zones, message):
    (path := tmp_path / "c.yaml").write_text(f"zones: {zones}")
    with pytest.raises(InputError, match=message):
        load_config(path)
