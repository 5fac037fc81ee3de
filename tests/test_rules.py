"""The safety rules of docs/architecture.md, one class for each, from samples to events."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar_hal import Block
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Scene, Simulator, Step
from vitalradar_hal.simulator.library import PULSED_60GHZ

WAIT_S = {"seat": 10, "room": 20}
every_profile = pytest.mark.parametrize("profile", WAIT_S)
HIGH = {"apnea", "no_vitals"}
ARREST = Step(50, "arrest")
SLUMP = Step(47, "slump", 3, 0.7)


def one(*script, seconds=110, radar=None, clutter=None, profile="seat", **person):
    return Scene(
        seconds, (Person(script=script, **person),), radar or Radar(), clutter or Clutter(), profile
    )


def standing(run):
    return {
        name
        for name, state in {e.alarm: e.state for e in run.events if e.type == "alarm"}.items()
        if state != "cleared"
    }


def acknowledging(scene):
    """A run in which every alarm is acknowledged at once."""
    run = Run(scene.radar.stream_info(), [], profile=scene.profile)
    for event in chain.from_iterable(map(run.processor.push, Simulator(scene).blocks())):
        run.events.append(event)
        if event.type == "alarm":
            run.events += run.processor.acknowledge(event.alarm)
    return run


class TestApneaIsAPauseInSomeoneWhoIsThere:
    @every_profile
    def test_a_held_breath_raises_it_alone_and_the_next_breaths_end_it(self, profile):
        run = Run.of(one(Step(50, "hold_breath", 35), profile=profile))
        assert run.alarms() == {"apnea": pytest.approx(50 + WAIT_S[profile], abs=4)}
        assert 85 < run.alarms("cleared")["apnea"] < 105

    @every_profile
    def test_a_shorter_one_does_not(self, profile):
        assert not Run.of(
            one(Step(50, "hold_breath", WAIT_S[profile] - 5), seconds=85, profile=profile)
        ).alarms()


class TestNoVitalsIsTheDeadManAlarm:
    @every_profile
    def test_an_arrest_raises_it_after_the_wait(self, profile):
        run = Run.of(one(ARREST, profile=profile))
        assert 48 + WAIT_S[profile] <= run.alarms()["no_vitals"] <= 57 + WAIT_S[profile]
        assert (standing(run), run.presence(10)) == (HIGH, {"present"})

    def test_a_pulse_that_gives_no_rate_still_holds_it_off(self):
        run = Run.of(one(Step(50, "hold_breath", 35), rhythm="fibrillation"))
        assert list(run.alarms()) == ["apnea"]

    def test_it_latches_until_it_is_acknowledged(self):
        scene = one(ARREST, seconds=75)
        run = Run.of(scene, np.vstack([samples_of(scene), samples_of(Scene(50))]))
        assert standing(run) == {"no_vitals"}
        assert [e.state for e in run.processor.acknowledge("no_vitals")] == [
            "acknowledged",
            "cleared",
        ]


class TestRateAlarmsWaitAndHaveHysteresis:
    @pytest.mark.parametrize(
        ("alarm", "kind", "rates", "delay_s"),
        [
            ("tachycardia", "heart_rate", {"heart_bpm": 118}, 15),
            ("bradycardia", "heart_rate", {"heart_bpm": 44, "breathing_bpm": 12}, 15),
            ("tachypnea", "respiration", {"breathing_bpm": 30}, 30),
            ("bradypnea", "respiration", {"breathing_bpm": 6}, 30),
        ],
    )
    def test_each_comes_only_after_its_delay(self, alarm, kind, rates, delay_s):
        run = Run.of(one(seconds=80, radar=Radar(snr_db=45), **rates))
        assert list(run.alarms()) == [alarm]
        assert np.isfinite(run.rates(kind, 0, run.alarms()[alarm])).sum() > delay_s


class TestVitalsLostIsAMinuteWithSomeoneThereAndNoRate:
    def test_endless_movement(self):
        run = Run.of(one(Step(30, "fidget", 80)))
        assert run.alarms() == {"vitals_lost": pytest.approx(92, abs=6)}


class TestAFaultIsNeitherAnEmptySeatNorAMedicalAlarm:
    @every_profile
    @pytest.mark.parametrize("fault", [{"stuck_s": (40, 999)}, {"lost_s": ((40, 109),)}])
    def test_a_sensor_that_sticks_or_falls_silent(self, profile, fault):
        run = Run.of(one(radar=Radar(**fault), profile=profile))
        assert (run.alarms(), run.presence(44)) == ({"sensor_fault": 43}, {"unknown"})
        assert run.between("status", 43)[0].t == 43


class TestTheProbeTellsOfLifeAndOfItsEnd:
    def test_life_detected_then_gone_quiet_and_never_absent(self):
        rubble = SCENES["rubble"]
        victim = replace(rubble.people[0], amplitude=3, script=(Step(60, "arrest"),))
        run = Run.of(replace(rubble, duration_s=130, people=(victim,)))
        assert run.alarms()["life_detected"] < 60 < run.alarms()["gone_quiet"]
        assert "absent" not in run.presence()


class TestLeavingIsProvedNeverAssumed:
    @every_profile
    def test_movement_and_then_stillness_is_no_proof(self, profile):
        run = Run.of(one(SLUMP, ARREST, profile=profile))
        assert (standing(run), run.presence(10)) == (HIGH, {"present"})

    @every_profile
    def test_an_echo_that_recedes_is(self, profile):
        run = Run.of(one(Step(50, "leave"), profile=profile))
        assert (run.presence(70), run.alarms()) == ({"absent"}, {})

    @pytest.mark.parametrize("carrier_hz", [2.4e9, 24e9])
    def test_the_empty_scenes_value_is_none_where_every_still_signal_comes_to_it(self, carrier_hz):
        radar = Radar(carrier_hz=carrier_hz, ac_corner_hz=0.05)
        run = Run.of(one(Step(20, "enter"), Step(90, "arrest"), seconds=130, radar=radar))
        assert (standing(run), run.presence(45)) == (HIGH, {"present"})

    def test_nor_is_a_phase_that_says_nothing_of_the_echos_size(self):
        scene = one(SLUMP, ARREST, radar=Radar(leakage=0))
        info, x = replace(scene.radar.stream_info(), is_phase_only=True), samples_of(scene)
        run = Run(info, [Block(x / abs(x))])
        assert (standing(run), run.presence(70)) == ({"no_vitals"}, {"unknown"})

    def test_an_open_seat_switch_is_proof(self):
        scene = one(ARREST)
        run, samples = Run.of(scene, samples_of(scene)[:5200]), samples_of(scene)[5200:]
        run.processor.seat(False)
        run.events += run.processor.push(Block(samples))
        assert (run.presence(53), run.alarms()) == ({"absent"}, {})

    def test_in_doubt_a_seat_alarms_and_says_so_and_a_room_does_not_know(self):
        seat, room = (Run.of(unseen_departure(profile)) for profile in WAIT_S)
        assert (standing(seat), standing(room)) == ({"no_vitals"}, {"vitals_lost"})
        assert "nobody was seen to leave" in seat.between("alarm")[-1].detail
        assert seat.presence(80) == room.presence(80) == {"unknown"}

    @pytest.mark.parametrize("seed", range(3))
    def test_a_weak_echo_at_another_range_is_a_body_that_fell_unseen(self, seed):
        radar = replace(PULSED_60GHZ, lost_s=((46, 52),))
        scene = replace(
            one(replace(SLUMP, value=0.2), ARREST, radar=radar, profile="room"), seed=seed
        )
        empty = Simulator(replace(scene, people=()))
        run = Run.of(scene, calibration=calibrate(empty.blocks(), empty.info, Config(), 30))
        assert "absent" not in run.presence()
        assert standing(run)


def unseen_departure(profile):
    radar = Radar(carrier_hz=2.4e9, lost_s=((55, 70),))
    return one(Step(60, "leave"), seconds=140, radar=radar, profile=profile, breath_mm=2)


class TestAnAcknowledgementSilencesAndProvesNothing:
    @every_profile
    def test_of_a_body(self, profile):
        run = acknowledging(one(ARREST, profile=profile))
        assert (standing(run), set(run.alarms("acknowledged"))) == (HIGH, HIGH)
        assert run.presence(10) == {"present"}

    @every_profile
    def test_or_of_a_doubt(self, profile):
        run = acknowledging(replace(unseen_departure(profile), duration_s=170))
        assert standing(run) and standing(run) <= set(run.alarms("acknowledged"))
        assert run.presence(80) == {"unknown"}


class TestARestartProvesNothing:
    """tests/daemon/test_restart.py has the stored state, and the parked vehicle."""

    @every_profile
    @pytest.mark.parametrize("alarm", ["apnea", "no_vitals", "tachycardia", "vitals_lost"])
    def test_an_alarm_from_before_stands_though_nothing_else_is_known(self, profile, alarm):
        scene = one(ARREST, seconds=100)
        run = Run(scene.radar.stream_info(), [], profile=profile)
        run.processor.restore(alarm, "acknowledged")
        run.events += run.processor.push(Block(samples_of(scene)[6000:]))
        assert "absent" not in run.presence()
        assert alarm not in run.alarms("cleared") or "no_vitals" in standing(run)


class TestNotMeasuredIsNeitherAliveNorStill:
    def test_lost_samples_start_no_medical_alarm(self):
        run = Run.of(one(radar=Radar(lost_s=((40, 42), (45, 47), (60, 90)))))
        assert (set(run.alarms()), standing(run)) == ({"sensor_fault"}, set())

    @pytest.mark.parametrize("lost_s", [2, 20])
    def test_nor_do_they_restart_the_wait_for_one(self, lost_s):
        whole, broken = (
            Run.of(one(ARREST, seconds=120, radar=Radar(lost_s=lost), profile="room")).alarms()[
                "apnea"
            ]
            for lost in ((), ((66, 66 + lost_s),))
        )
        assert whole <= broken <= whole + lost_s + 5


class TestOnlyProofOfLifeEndsAMedicalAlarm:
    @pytest.mark.parametrize(
        "scene",
        [
            one(ARREST, *(Step(at_s, "gasp", 1.5) for at_s in (70, 81, 95)), seconds=130),
            one(ARREST, Step(75, "fidget", 3), Step(90, "shift", 2, 1.3), seconds=130),
            one(ARREST, seconds=130, radar=Radar(sample_rate_hz=49.75, hum=0.1)),
            one(ARREST, seconds=130, clutter=Clutter(fan=0.3)),
            one(ARREST, seconds=130, clutter=Clutter(vibration_mm=0.03)),
        ],
        ids=["gasps", "jolts", "hum", "a fan", "vibration"],
    )
    def test_none_of_these_is(self, scene):
        run = acknowledging(scene)
        assert "apnea" in standing(run)
        assert not run.alarms("cleared")

    def test_nor_is_a_machine_that_starts_at_a_breathing_rate(self):
        scene = one(ARREST, seconds=150, radar=Radar(carrier_hz=2.4e9, snr_db=50))
        x, t = samples_of(scene), np.arange(15000)[:, None] / 100
        size = 0.1 * abs(x[:4000] - x[:4000].mean()).mean()
        run = Run.of(scene, x + size * np.sin(2 * np.pi * 0.3 * t) * (t > 70))
        assert (standing(run), run.alarms("cleared")) == (HIGH, {})


class TestOnePersonsSignsNeverStandForAnothers:
    @pytest.mark.parametrize(
        ("amplitude", "vitals"), [(3, {"max_range_m": 0.9}), (0.3, {}), (3, {})]
    )
    def test_someone_further_off(self, amplitude, vitals):
        near = Person(12, position_m=(0, 0, -0.6), script=(ARREST,))
        far = Person(19, heart_bpm=85, amplitude=amplitude, position_m=(0, 0, -1.4))
        run = Run.of(Scene(100, (near, far), PULSED_60GHZ, seed=1), vitals=vitals)
        assert (standing(run), run.has_no_rates(60)) == (HIGH, True)

    @pytest.mark.xfail(strict=True, raises=AssertionError, reason="CW has no range, and one track")
    def test_someone_in_the_same_cw_beam(self):
        run = Run.of(Scene(100, (Person(12, script=(ARREST,)), Person(19, amplitude=0.6))))
        assert standing(run) & HIGH


class TestARateIsAMeasurementOrNull:
    @pytest.mark.parametrize(
        "end", [ARREST, Step(50, "leave", 1), Step(50, "fidget", 40)], ids=lambda step: step.action
    )
    def test_none_is_held_for_more_than_5_s(self, end):
        run = Run.of(one(end, seconds=80))
        assert np.isfinite(
            [run.rates(kind, 45, 49) for kind in ("respiration", "heart_rate")]
        ).all()
        assert run.has_no_rates(56)

    def test_null_always_has_its_reason_and_nobody_has_a_default(self):
        run = Run.of(Scene(60, ()))
        rates = run.between("respiration") + run.between("heart_rate")
        assert {(e.rate_bpm, e.reason) for e in rates} <= {
            (None, why) for why in ("warming_up", "low_snr", "absent")
        }


class TestTimeIsTheSampleCount:
    """tests/test_processor.py has this for every kind of radar."""

    def test_neither_the_block_size_nor_a_later_sample_changes_an_event(self):
        scene = one(SLUMP, ARREST, seconds=80)
        samples = samples_of(scene)
        cut = Run(scene.radar.stream_info(), map(Block, np.array_split(samples[:7050], 191)))
        assert cut.events == [event for event in Run.of(scene, samples).events if event.t <= 70]
        assert set(cut.alarms()) == HIGH

    def test_each_event_comes_as_often_as_promised(self):
        run = Run.of(one(seconds=40, radar=PULSED_60GHZ))
        for kind in ("presence", "respiration", "heart_rate"):
            assert [event.t for event in run.between(kind)] == [*range(1, 41)]
        assert [event.t for event in run.between("status")] == [1, 10, 20, 30, 40]
        assert max(np.diff([0, *(event.t for event in run.between("targets"))])) <= 5
        assert all(0 < beat.t - beat.beat_s <= 3 for beat in run.between("beat"))
