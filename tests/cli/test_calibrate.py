import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import samples_of, save
from vitalradar.config_file import parse_config
from vitalradar.scene.calibration import changed_settings, settings_of
from vitalradar_hal.simulator import SCENES, Scene
from vitalradar_hal.simulator.library import ADULT, ARRAY_60GHZ

STORED = Path("state/calibration.json")


def config(scene, more=""):
    Path("c.yaml").write_text(
        f"state_dir: state\nsource: {{type: simulator, scene: {scene}}}\n{more}"
    )
    return "-c", "c.yaml"


def test_an_empty_scene_is_stored_with_its_leakage_and_a_version(cli):
    assert cli("calibrate", *config("empty")).status == 0
    stored = json.loads(STORED.read_text())
    leakage = samples_of(SCENES["empty"])[100:3000].mean()
    assert stored["version"] == 1
    assert complex(*stored["leakage"][0]) == pytest.approx(leakage, abs=0.005)
    # 35 dB down in 100 Hz, of which the working band keeps about a fifth.
    assert stored["noise_rms"][0] == pytest.approx(10**-1.75 * np.sqrt(0.22), rel=0.5)


def test_someone_in_the_beam_is_refused_and_the_old_calibration_stays(cli, refusal):
    cli("calibrate", *config("empty"))
    before = STORED.read_bytes()
    assert "moves in the beam" in refusal("calibrate", *config("rest"))
    assert STORED.read_bytes() == before


def test_psns_uses_the_stored_calibration_and_notices_other_settings(cli):
    cli("calibrate", *config("empty"))
    cli("simulate", "rest", "same", "--duration", 30)
    cli("simulate", "rest", "other", "--duration", 30, "--carrier", 5.8e9)
    psns = config("empty", "vitals: {estimator: psns}")
    assert cli("analyze", "same", *psns).status == 0
    assert "made with another carrier_hz" in cli("analyze", "other", *psns).err


def test_a_damaged_calibration_does_not_stop_the_default_estimator(cli):
    cli("calibrate", *config("empty"))
    STORED.write_text(STORED.read_text()[:100])
    cli("simulate", "rest", "--duration", 30)
    result = cli("analyze", "rest", *config("empty"))
    assert result.status == 0
    assert "is damaged" in result.err


@pytest.mark.slow
def test_the_receivers_phases_are_measured_on_a_person_straight_ahead_and_mend_the_angles(
    cli, refusal
):
    radar = replace(ARRAY_60GHZ, rx_phases_deg=(0, 70, -120))
    ahead, aside = (replace(ADULT, position_m=(x_m, 1, 0), width_m=0.2) for x_m in (0, 0.5))
    for name, people in {"empty": (), "ahead": (ahead,), "aside": (aside,)}.items():
        save(Scene(30, people, radar), Path(name))
    own = config("empty")
    assert "without --receivers first" in refusal("calibrate", *own, "ahead", "--receivers")
    assert cli("calibrate", *own, "empty").status == 0
    assert "one person alone" in refusal("calibrate", *own, "empty", "--receivers")
    assert cli("calibrate", *own, "ahead", "--receivers").status == 0
    assert cli("calibrate", *own, "empty").status == 0  # which keeps them

    def angle_deg(*more):
        lines = cli("analyze", "aside", "--format", "jsonl", *more).out.splitlines()
        return [e for e in map(json.loads, lines) if e["type"] == "targets"][-1]["targets"][0][
            "angle_deg"
        ]

    assert abs(angle_deg(*own) - 26.6) < 5 < 20 < abs(angle_deg() - 26.6)


@pytest.mark.parametrize(
    ("source", "misstated"),
    [
        ({"type": "x4"}, {"range_start_m": 0.4}),
        ({"type": "bgt60"}, {"carrier_hz": 60.5e9}),
    ],
)
def test_settings_from_before_a_drivers_axis_was_corrected_still_hold(source, misstated):
    config = parse_config({"source": source})
    now = settings_of(config.source.open().info, config)
    old = {key: value for key, value in now.items() if key != "bandwidth_hz"}
    assert changed_settings(old | misstated, now) == []
    assert changed_settings(now | misstated, now) == list(misstated)
    assert changed_settings(old | {key: 2 * own for key, own in misstated.items()}, now)
