"""Scripted scenarios: each is a list of (seconds, what is seen)."""

from dataclasses import replace

import pytest

from vitalradar.config import AlarmSettings
from vitalradar.monitor import Monitor, Observation, Reading

ABSENT = Observation.blind("absent", "absent")
UNREAD = Observation.blind("low_snr", "present")
FAULT = replace(Observation.blind("fault", "present"), fault="the samples are flat")
LIFELESS = replace(UNREAD, no_life_s=10, no_breath_s=10)


def seen(breathing=14, heart=70, **more):
    return Observation(
        presence="present", breathing=Reading(breathing), heart=Reading(heart), **more
    )


def play(*script, monitor=None):
    """An entry that is a string acknowledges that alarm."""
    monitor, events = monitor or Monitor(AlarmSettings()), []
    for entry in script:
        if isinstance(entry, str):
            events += monitor.acknowledge(entry)
            continue
        for _ in range(entry[0]):
            events += monitor.step(monitor.t + 1, entry[1])
    return [(e.t, e.alarm, e.state) for e in events if e.type == "alarm"]


@pytest.mark.parametrize(
    ("alarm", "at_limit", "beyond", "delay_s"),
    [
        ("tachycardia", {"heart": 100}, {"heart": 100.1}, 15),
        ("bradycardia", {"heart": 50}, {"heart": 49.9}, 15),
        ("tachypnea", {"breathing": 24.9}, {"breathing": 25}, 30),
        ("bradypnea", {"breathing": 8}, {"breathing": 7.9}, 30),
    ],
)
def test_a_rate_alarm_needs_its_delay_and_has_hysteresis(alarm, at_limit, beyond, delay_s):
    margin, bad = seen(**at_limit), seen(**beyond)
    assert play((100, margin)) == []
    assert play((delay_s, bad), (1, seen()), (delay_s, bad)) == []
    changes = play((40, bad), (60, margin), (10, seen()))
    assert changes == [(delay_s + 1, alarm, "raised"), (105, alarm, "cleared")]


def test_missing_readings_neither_reset_nor_clear_a_rate_alarm():
    fast, gap = seen(heart=130), seen(heart=None)
    assert play((10, fast), (5, gap), (6, fast), (200, gap)) == [(21, "tachycardia", "raised")]


def test_leaving_clears_a_rate_alarm():
    assert play((20, seen(heart=130)), (1, ABSENT))[-1] == (21, "tachycardia", "cleared")


def test_a_movement_does_not_clear_apnea_but_a_breath_does():
    stopped = seen(None, no_breath_s=10)
    changes = play(
        (1, seen(None, no_breath_s=9)), (1, stopped), (3, seen(motion=True)), (1, seen())
    )
    assert changes == [(2, "apnea", "raised"), (6, "apnea", "cleared")]


def no_vitals(*script):
    return [(t, state) for t, alarm, state in play(*script) if alarm == "no_vitals"]


@pytest.mark.parametrize("afterwards", [seen(), ABSENT, FAULT])
def test_no_vitals_latches(afterwards):
    assert no_vitals((1, LIFELESS), (100, afterwards)) == [(1, "raised")]


def test_no_vitals_clears_once_it_is_both_acknowledged_and_over():
    early = no_vitals((2, LIFELESS), "no_vitals", (5, LIFELESS), (1, seen()))
    late = no_vitals((2, LIFELESS), (6, seen()), "no_vitals")
    assert early == [(1, "raised"), (2, "acknowledged"), (8, "cleared")]
    assert late == [(1, "raised"), (8, "acknowledged"), (8, "cleared")]


def test_an_early_acknowledgement_does_not_silence_a_later_alarm():
    assert no_vitals("no_vitals", (1, LIFELESS)) == [(1, "raised")]


def test_vitals_lost_comes_after_a_minute_with_neither_rate():
    assert play((100, seen(None)), (100, ABSENT)) == []
    assert play((70, UNREAD), (1, seen())) == [
        (60, "vitals_lost", "raised"),
        (71, "vitals_lost", "cleared"),
    ]


def test_a_fault_needs_three_seconds_makes_presence_unknown_and_keeps_other_alarms():
    monitor = Monitor(AlarmSettings())
    assert play((2, FAULT), (10, seen()), monitor=monitor) == []
    changes = play((1, seen(None, no_breath_s=12)), (100, FAULT), monitor=monitor)
    assert changes == [(13, "apnea", "raised"), (16, "sensor_fault", "raised")]
    presence, breathing, _ = monitor.step(200, seen())
    assert (presence.state, breathing.rate_bpm, breathing.reason) == ("unknown", None, "fault")


def test_life_detected_follows_the_probe():
    changes = play((1, seen(life_found=True)), (1, Observation.blind("warming_up")))
    assert changes == [(1, "life_detected", "raised"), (2, "life_detected", "cleared")]


def test_a_disabled_alarm_is_never_raised():
    monitor = Monitor(AlarmSettings(disabled=["bradycardia"]))
    assert play((100, seen(heart=40)), monitor=monitor) == []


def test_restored_alarms_stand_through_the_warm_up_and_then_follow_the_rules():
    monitor = Monitor(AlarmSettings())
    for name in ("no_vitals", "tachycardia"):
        monitor.restore(name, "raised")
    changes = play((10, Observation.blind("warming_up")), (10, seen()), monitor=monitor)
    assert changes == [(15, "tachycardia", "cleared")]
