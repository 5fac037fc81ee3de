"""The scores reached on the recordings, which no change may lose."""

import numpy as np
import pytest

from benchmarks.scoring import pooled, recordings, run
from tests.support.bounds import check_bounds
from tests.support.scenes import Run, all_samples
from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar_hal import Block
from vitalradar_hal.files import FileOptions, open_recording

CLEAN = "alarms.false<=0 phantom.seconds<=0"
DEAD_MAN = "alarms.in_time>=1 alarms.stand>=1 present.right>=0.99"
ON_THE_ROAD = "heart.good>=0.95 heart.wrong<=0.01 breath.good>=0.97"
REACHED = {
    "real-heart": "heart.good>=0.77 heart.wrong<=0.003 heart.mae<=0.6 beats.found>=0.7"
    " beats.error_ms<=17 present.right>=0.995",
    "real-heart-hard": "heart.wrong<=0.03 present.right>=0.99",
    "real-rhythms": "heart.good>=0.6 heart.wrong<=0.05 beats.found>=0.6 present.right>=1",
    # One of the two gives no rate for minutes, which raises `vitals_lost`.
    "real-ld6002": "heart.wrong<=0.05 present.right>=1 alarms.false<=1",
    "real-nobody": "absent.right>=0.99",
    "real-pump": "",
    "real-strangers": "breath.shown>=0.9 present.right>=1",
    "real-falls": "present.right>=0.98",
    "real-short-holds": "present.right>=0.97",
    "real-people": "breath.shown>=0.78 present.right>=1",
    "real-holds": "present.right>=1",
    "real-cw": "breath.good>=0.99 breath.wrong<=0.002 breath.mae<=0.2 present.right>=0.994"
    " absent.right>=1",
    "real-60ghz": "breath.good>=0.88 breath.wrong<=0.035 breath.mae<=0.6 present.right>=0.999"
    " absent.right>=0.99",
    "real-uwb": "breath.good>=0.98 breath.mae<=0.45 present.right>=1",
    "real-spliced": f"{DEAD_MAN} absent.right>=0.98",
    "real-rides": f"{DEAD_MAN} {ON_THE_ROAD}",
    "sim-collapse": f"{DEAD_MAN} heart.good>=0.94 heart.wrong<=0.01 breath.good>=0.97"
    " absent.right>=0.98",
    "sim-road": f"{ON_THE_ROAD} present.right>=0.99 absent.right>=0.98",
    "sim-gaps": f"{DEAD_MAN} breath.good>=0.9 heart.good>=0.95",
    "sim-cw": "heart.good>=0.98 heart.wrong<=0.002 heart.mae<=0.55 breath.good>=0.995"
    " breath.mae<=0.2 present.right>=1",
    "sim-alarms": "alarms.in_time>=1 present.right>=1 absent.right>=1 unknown.right>=1"
    " heart.good>=0.95 heart.wrong<=0.002",
    "sim-company": f"{DEAD_MAN} absent.right>=0.98 breath.good>=0.97 heart.good>=0.93",
    "sim-zones": f"{DEAD_MAN} absent.right>=0.95 breath.good>=0.97 heart.good>=0.93"
    " heart.wrong<=0.01",
    "sim-rescue": "targets.found>=1 targets.ghosts<=0 targets.located>=1 alarms.in_time>=1",
    "real-buried": "targets.found>=1 targets.ghosts<=0 alarms.in_time>=1",
    "real-rescue": "targets.found>=1 targets.ghosts<=0 alarms.in_time>=1",
}


def check(figures, demands):
    check_bounds(figures, f"{CLEAN} {demands}")


@pytest.mark.parametrize("folder", REACHED)
def test_scores_hold(corpus, folder):
    check(pooled(run(*case) for case in recordings(corpus / folder)), REACHED[folder])


@pytest.mark.parametrize("folder", ["real-60ghz", "real-heart/phase", "sim-alarms", "sim-rescue"])
def test_fixed_point_gives_the_same_scores(corpus, folder):
    cases = recordings(corpus / folder)
    fixed = pooled(run(*case, dsp={"arithmetic": "fixed"}) for case in cases)
    assert fixed == pytest.approx(pooled(run(*case) for case in cases), abs=0.02)


@pytest.mark.parametrize(
    ("folder", "demands"),
    [
        # In one slump of six the alarm comes 3 s late, and the rates outlast the person.
        ("real-rides", "alarms.stand>=0.83 alarms.false<=0 phantom.seconds<=6"),
        # In one held breath, `no_vitals` joins a true `apnea`.
        ("sim-collapse", "alarms.stand>=1 alarms.false<=1 phantom.seconds<=0"),
        ("sim-road", CLEAN),
    ],
)
def test_the_road_fails_safe_without_its_accelerometer(corpus, folder, demands):
    figures = pooled(
        run(*case, vitals={"use_accelerometer": False}) for case in recordings(corpus / folder)
    )
    check_bounds(figures, f"{demands} heart.wrong<=0.02")


def test_real_heart_rates_sit_on_a_harmonic_of_the_true_breathing_no_more_than_by_chance(corpus):
    near, chance = [], []
    for source, truth in recordings(corpus / "real-60ghz") + recordings(corpus / "real-uwb"):
        breathing = dict(truth.get("respiration_bpm", []))
        for event in Run(source.info, source.blocks(), profile="room").between("heart_rate"):
            if event.rate_bpm and (pace := breathing.get(event.t)):
                near.append(abs(event.rate_bpm - pace * round(event.rate_bpm / pace)) < 1)
                chance.append(2 / pace)
    assert len(near) > 100
    assert np.mean(near) < 2 * np.mean(chance)


def case(corpus, name, profile="seat"):
    options = FileOptions(32.0) if name.endswith(".npy") else None
    source = open_recording(corpus.parent / "cases" / name, options)
    return Run(source.info, source.blocks(), profile=profile)


def test_a_real_deep_breather_is_never_absent(corpus):
    breather = case(corpus, "real-breather-absent/chest.npy", "room")
    assert (breather.presence(5), breather.alarms()) == ({"present"}, {})
    assert breather.share_near("respiration", 16, 3) > 0.8


def test_a_real_weak_pair_is_never_doubled(corpus):
    weak = case(corpus, "real-rate-doubled/weak-pair.npy")
    assert np.nanmax(weak.rates("respiration")) < 18
    assert "tachypnea" not in weak.alarms()


@pytest.mark.parametrize(
    ("name", "absent_s"),
    [
        ("swivel-fan-is-a-person/fan", 30),
        ("robot-vacuum-apnea/vacuum", 160),
        ("washer-tachypnea/drum", 10),
        ("hum-folds-to-breathing/empty", 10),
    ],
)
def test_machines_are_nobody(corpus, name, absent_s):
    room = case(corpus, f"{name}.sigmf-meta", "room")
    assert (room.presence(absent_s), room.alarms()) == ({"absent"}, {})
    assert room.has_no_rates()


def test_hum_that_folds_onto_breathing_ends_no_alarm(corpus):
    arrest = case(corpus, "hum-folds-to-breathing/arrest.sigmf-meta")
    assert (set(arrest.alarms()), arrest.alarms("cleared")) == ({"apnea", "no_vitals"}, {})
    assert arrest.has_no_rates(90)


def test_a_real_phase_log_with_slips_is_no_apnea(corpus):
    log = case(corpus, "phase-log-false-apnea/phase.csv", "room")
    assert set(log.alarms()) == {"sensor_fault"}
    rates = log.rates("respiration")
    assert 7.5 < np.nanmin(rates) <= np.nanmax(rates) < 13.5


def test_a_real_hop_between_range_bins_is_neither_a_pause_nor_a_heart(corpus):
    hop = case(corpus, "bin-hop-false-heart/hop.csv")
    assert "no_breathing" not in {event.reason for event in hop.between("respiration")}
    assert np.nanmax(abs(hop.rates("respiration") - 25.4)) < 1
    assert np.isnan(hop.rates("heart_rate")).all()


def test_a_held_breath_with_a_faint_pulse_is_apnea_alone(corpus):
    assert list(case(corpus, "hold-no-vitals/hold-no-vitals.sigmf-meta").alarms()) == ["apnea"]


@pytest.mark.parametrize(("name", "heart_bpm"), [("fast", 140), ("rising", 150)])
def test_an_infants_breathing_is_never_its_heart(corpus, name, heart_bpm):
    infant = case(corpus, f"infant-breath-as-heart/{name}.sigmf-meta", "room")
    assert not (abs(infant.rates("heart_rate") - heart_bpm) > 5).any()
    assert ("tachypnea" in infant.alarms(), infant.alarms("cleared")) == (True, {})


def test_real_people_who_get_up_leave_without_an_alarm_where_the_empty_seat_is_known(corpus):
    """Someone who sits down, played backwards. With no empty scene known, half raise an alarm."""
    cases = [case for case in recordings(corpus / "real-60ghz") if case[0].info.bins == 4]
    assert len(cases) == 6
    unaided = 0
    for source, _ in cases:
        x = all_samples(source)
        calibration = calibrate(
            [Block(np.vstack([x[100:400], x[400:100:-1]]))], source.info, Config(), 30
        )
        calibrated, plain = (Run(source.info, [Block(x[::-1])], c) for c in (calibration, None))
        assert (calibrated.between("presence")[-1].state, calibrated.alarms()) == ("absent", {})
        unaided += not plain.alarms()
    assert unaided >= 3


def test_real_people_who_stop_breathing_raise_no_vitals(corpus):
    """Each trial, followed by a real empty room's noise from the point where it ends."""
    cases = recordings(corpus / "real-cw")
    noise = [all_samples(source) for source, truth in cases if "respiration_bpm" not in truth][-1]
    for source, truth in cases:
        if "respiration_bpm" in truth:
            x = all_samples(source)
            spliced = np.vstack([x, x[-1] + noise[:300] - noise.mean()])
            assert 123 <= Run(source.info, [Block(spliced)]).alarms()["no_vitals"] <= 140


def test_the_probe_finds_life_in_every_real_cw_trial_and_in_no_empty_room(corpus):
    for source, truth in recordings(corpus / "real-cw"):
        alarms = Run(source.info, source.blocks(), profile="rescue").alarms()
        assert ("life_detected" in alarms) == ("respiration_bpm" in truth)


def test_a_real_slump_that_ends_in_a_fade_is_no_empty_seat(corpus):
    figures = pooled(run(*case) for case in recordings(corpus / "real-still-or-gone"))
    # Half of those who get up from a seat that was never seen empty raise both alarms.
    check_bounds(figures, f"{DEAD_MAN} absent.right>=0.5 alarms.false<=6")


@pytest.mark.parametrize("folder", ["people", "uwb", "falls", "short-holds", "60ghz"])
def test_a_real_person_is_never_two(corpus, folder):
    counts = set()
    for source, truth in recordings(corpus / f"real-{folder}"):
        events = Run(source.info, source.blocks(), profile=truth["profile"]).events
        counts |= {len(event.targets) for event in events if event.type == "targets"}
    assert max(counts) == 1


def test_the_far_one_of_two_sleepers_has_alarms_of_their_own(corpus):
    bed = case(corpus, "second-sleeper-unwatched/two.sigmf-meta", "room")
    near, far = sorted(bed.between("targets", 90, 90)[0].targets, key=lambda own: own.range_m)
    assert (near.rate_bpm, far.rate_bpm) == pytest.approx((13, 17), abs=1.5)
    changes = {(e.alarm, e.state, e.target, 115 < e.t < 130) for e in bed.between("alarm")}
    # Both are there from the start, so either can be the occupant, whose alarms name no target.
    target = None if bed.share_near("respiration", 17, 2, 30, 90) == 1 else far.id
    assert changes == {(name, "raised", target, True) for name in ("apnea", "no_vitals")}
    later = [own for e in bed.between("targets", 90) for own in e.targets if own.id == near.id]
    assert [own.rate_bpm for own in later] == pytest.approx([13] * len(later), abs=2)
    assert len(later) == len(bed.between("targets", 90))


def test_a_sleeper_who_lies_down_before_a_fan_is_followed(corpus):
    bed = case(corpus, "sleeper-lost-to-empty-cell/bed.sigmf-meta", "room")
    assert (bed.alarms(), bed.share_near("respiration", 17, 2, 90)) == ({}, 1)
    ranges_m = [own.range_m for event in bed.between("targets", 90) for own in event.targets]
    assert ranges_m == pytest.approx([1.1] * 41, abs=0.13)
