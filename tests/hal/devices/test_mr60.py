import struct
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support import serial_radars
from tests.support.scenes import Run, samples_of
from tests.support.serial_radars import chest_phase, steps_of
from tests.support.waiting import eventually
from vitalradar_hal import Block, DeviceError
from vitalradar_hal.devices import mr60
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import SCENES, Person, Radar, Scene, Step


class Wire:
    """In the place of the port and of the clock, so that minutes of frames pass at once."""

    in_waiting = now = 0

    def __init__(self, times, packets):
        self._waiting = list(zip(times, packets, strict=True))[::-1]

    def read(self, _):
        if self._waiting and self._waiting[-1][0] <= self.now + 0.05:
            self.now, packet = self._waiting.pop()
            return packet
        self.now += 0.05
        if not self._waiting:
            raise EOFError
        return b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


def packets_of(values):
    return [
        serial_radars.packet(i, 0x0A13, struct.pack("<3f", value, i, 0))
        for i, value in enumerate(values)
    ]


@pytest.fixture
def through_the_driver(monkeypatch):
    def play(packets, times=None, **keys):
        wire = Wire(np.arange(len(packets)) / 16 if times is None else times, packets)
        monkeypatch.setattr("serial.Serial", lambda *_, **__: wire)
        monkeypatch.setattr(mr60, "time", SimpleNamespace(monotonic=lambda: wire.now))
        source, blocks = mr60.Mr60Settings(**keys).open(), []
        with suppress(EOFError):
            blocks.extend(source.blocks())
        return source, blocks

    return play


def error_rad(blocks, phase, start_s):
    """Against the true movement, from then on."""
    z = np.concatenate([block.samples[:, 0] for block in blocks])
    truth = np.interp(np.arange(len(z)) / 20, np.arange(len(phase)) / 16, np.unwrap(phase))
    return np.unwrap(np.angle(z / np.exp(1j * truth)))[20 * start_s :].std()


@pytest.mark.parametrize("encode", [steps_of, np.asarray, np.unwrap])
@pytest.mark.parametrize("seed", range(4))
def test_steps_and_a_phase_are_told_apart(through_the_driver, encode, seed):
    rng = np.random.default_rng(seed)
    script = Step(1, "fidget"), Step(40, "hold_breath", 30)
    person = Person(rng.uniform(6, 30), rng.uniform(1, 7), script=script)
    phase = chest_phase(Scene(80, (person,), seed=seed))
    _, blocks = through_the_driver(packets_of(encode(phase)))
    assert error_rad(blocks, phase, 25) < 0.1


def test_the_key_overrules_the_data(through_the_driver):
    phase = 0.1 * np.sin(np.arange(1, 600) / 10)
    assert error_rad(through_the_driver(packets_of(phase))[1], phase, 0) > 0.5
    assert error_rad(through_the_driver(packets_of(phase), sends="phase")[1], phase, 0) < 0.02


@pytest.mark.parametrize("damage", [lambda packet: b"", lambda packet: packet[:-3]])
@pytest.mark.parametrize(("encode", "gaps"), [(steps_of, 1), (np.asarray, 0)])
def test_a_missed_frame_is_a_gap_only_among_steps(through_the_driver, damage, encode, gaps):
    packets = packets_of(encode(chest_phase(Scene(30))))
    packets[300] = damage(packets[300])
    _, blocks = through_the_driver(packets)
    assert sum(block.lost > 0 for block in blocks) == gaps
    assert sum(block.lost + len(block.samples) for block in blocks) == pytest.approx(600, abs=2)


@pytest.mark.parametrize("name", ["0226", "1117"])
def test_a_real_ld6002_is_a_phase_and_its_steps_are_steps(through_the_driver, corpus, name):
    recording = open_recording(corpus / f"real-ld6002/ld6002-{name}")
    phase = np.angle(next(recording.blocks()).samples[:2500, 0])
    for values, said in [(phase, "sends the chest's phase"), (steps_of(phase[::3]), "steps")]:
        times = np.linspace(0, 50, len(values))
        assert said in through_the_driver(packets_of(values), times)[0].findings


def test_a_real_log_with_its_own_timing_raises_no_apnea(through_the_driver, corpus):
    path = corpus.parent / "cases/phase-log-false-apnea/phase.csv"
    time_ms, phase = np.loadtxt(path, delimiter=",", skiprows=1).T
    after = np.diff(time_ms).argmax() + 1  # the log's hole would reopen the port
    times = (time_ms[after:] - time_ms[after]) / 1000
    source, blocks = through_the_driver(packets_of(phase[after:]), times)
    run = Run(source.info, blocks, profile="room")
    assert not run.alarms().keys() & {"apnea", "no_vitals"}
    assert 8 <= np.nanmedian(run.rates("respiration")) <= 12


def test_silence_at_the_ld6002s_rate_names_the_adapter(through_the_driver):
    with pytest.raises(DeviceError, match="CP210x"):
        through_the_driver([b"\0"] * 99, baud=1_382_400)


def test_a_frame_that_a_real_mr60bha2_sent_is_read():
    wire = bytes.fromhex("01 69 75 00 04 0A 15 F9 00 00 00 00 FF")
    assert wire == serial_radars.packet(0x6975, 0x0A15, bytes(4))
    assert list(mr60.Parser().push(wire)) == [(0x0A15, bytes(4))]


@pytest.mark.slow
def test_an_empty_room_has_no_rates_whatever_the_module_says(mr60bha2, daemon):
    module = mr60bha2(scene=Scene(40, ()))
    running = daemon(profile="room", source={"type": "mr60bha2", "port": module.paths[0]})
    eventually(
        lambda: [event for event in running.events("presence") if event["state"] == "absent"]
    )
    assert not any(event.get("rate_bpm") for event in running.events())
    assert running.events("alarm") == []


@pytest.mark.parametrize(("profile", "alarm"), [("seat", "no_vitals"), ("room", "vitals_lost")])
def test_phase_alone_never_proves_that_someone_left(profile, alarm):
    radar = Radar("cw", 60e9, 20, leakage=0, gain_ratio=1, phase_error_deg=0, snr_db=40)
    z = samples_of(Scene(150, SCENES["leaves"].people, radar))
    held = z[np.maximum.accumulate(np.arange(len(z)) * (abs(z[:, 0]) > 0.3))]
    noise = np.random.default_rng(0).normal(0, 0.01, (len(z), 2)).view(complex)
    info = mr60.Mr60Settings().open().info
    run = Run(info, [Block(held / abs(held) + noise)], profile=profile)
    assert (run.presence(90), list(run.alarms())) == ({"unknown"}, [alarm])
