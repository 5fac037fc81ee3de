"""Events and alarms, mostly from observations that bring their own presence and waits."""

from dataclasses import replace

import pytest

from tests.support.scripts import BODY, HOLDING, QUIET, SEATED, STIRRING, Play
from vitalradar.config import AlarmSettings
from vitalradar.events import ALARM_NAMES, Beat, Presence, Rate, Scan, Target, Targets
from vitalradar.monitor import Monitor, Observation, Reading
from vitalradar.monitor.occupancy import Occupancy, State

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


def uncounted(low, high):
    return replace(seen(), heart=Reading(reason="irregular", bounds_bpm=(low, high)))


@pytest.mark.parametrize(
    ("alarm", "doubtful", "sure"),
    [("tachycardia", (100, 160), (100.1, 160)), ("bradycardia", (35, 50), (35, 49.9))],
)
def test_a_heart_that_cannot_be_counted_can_raise_a_rate_alarm_and_never_clears_it(
    alarm, doubtful, sure
):
    assert play((100, uncounted(*doubtful))) == []
    assert play((20, uncounted(*sure)), (100, uncounted(65, 80))) == [(16, alarm, "raised")]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({}, None),
        ({"is_pulse_hidden": True}, "the heart may still be beating"),
        ({"is_pulse_hidden": True, "unaccounted": True}, "the seat may be empty"),
    ],
)
def test_no_vitals_alone_says_what_is_in_doubt(more, words):
    details = {e.alarm: e.detail for e in events_of(replace(LIFELESS, **more)) if e.type == "alarm"}
    assert details["apnea"] is None
    assert details["no_vitals"].endswith(words) if words else details["no_vitals"] is None


def test_only_irregular_beats_are_marked():
    for is_irregular, expected in ((True, True), (False, "no such field")):
        beat = events_of(seen(beats=((1.5, 0.8),), is_irregular=is_irregular))[-1]
        assert beat.as_dict().get("irregular", "no such field") == expected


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


def test_a_latched_alarm_waits_only_while_it_is_over_and_not_acknowledged():
    monitor, waiting = Monitor(AlarmSettings()), []
    for entry in [(1, seen()), (2, LIFELESS), (9, FAULT), (9, seen()), (2, LIFELESS), "no_vitals"]:
        play(entry, monitor=monitor)
        waiting.append(monitor.waiting())
    assert waiting == [[], [], [], ["no_vitals"], [], []]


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


def events_of(*observations):
    monitor = Monitor(AlarmSettings())
    return [monitor.step(t, own) for t, own in enumerate(observations, 1)][-1]


def test_each_second_has_presence_and_both_rates_then_beats_and_targets():
    target = Target(id=1, range_m=2, rate_bpm=None, confidence=0.5)
    scan = Scan(number=1, listening_s=5, result="listening", false_alarm_rate=0.01)
    own = replace(
        seen(
            confidence=0.987,
            motion=True,
            beats=((0.87654, 0.8567), (0.1, None)),
            targets=(target,),
            scan=scan,
        ),
        breathing=Reading(14.26, 0.654),
        heart=Reading(70.04, 0.912),
    )
    assert events_of(seen(), own) == [
        Presence(t=2, state="present", motion=True, confidence=0.99),
        Rate(type="respiration", t=2, rate_bpm=14.3, confidence=0.65),
        Rate(type="heart_rate", t=2, rate_bpm=70.0, confidence=0.91),
        Beat(t=2, beat_s=1.123, interval_ms=857),
        Beat(t=2, beat_s=1.9, interval_ms=None),
        Targets(t=2, targets=(target,), scan=scan),
    ]
    assert len(events_of(seen(heart=None, beats=own.beats))) == 3
    assert events_of(FAULT, FAULT, FAULT, own)[-1] == Targets(t=4, targets=(target,), scan=scan)


def test_gone_quiet_follows_the_probe_though_presence_is_unknown():
    quiet = replace(Observation.blind("no_breathing"), gone_quiet=True, life_found=True)
    assert [(e.alarm, e.priority) for e in events_of(quiet)[3:]] == [
        ("life_detected", "high"),
        ("gone_quiet", "high"),
    ]
    assert play((1, quiet), (2, FAULT), (1, seen(life_found=True)))[-1] == (
        4,
        "gone_quiet",
        "cleared",
    )


def test_a_rate_in_the_margin_winds_the_wait_back_and_a_long_gap_restarts_it():
    fast, margin, gap = seen(heart=130), seen(heart=99), seen(heart=None)
    assert play((10, fast), (4, margin), (20, fast)) == [(24, "tachycardia", "raised")]
    assert play((2, fast), (9, margin), (20, fast)) == [(27, "tachycardia", "raised")]
    assert play((10, fast), (31, gap), (20, fast)) == [(57, "tachycardia", "raised")]
    assert play((30, gap), (10, fast), (30, gap), (6, fast)) == [(76, "tachycardia", "raised")]


def test_a_fault_is_three_bad_seconds_in_six_and_keeps_its_first_cause():
    good, clipped = seen(), replace(FAULT, fault="clipped")
    assert play((1, FAULT), (4, good), (2, FAULT), (9, good)) == []
    assert play((1, FAULT), (3, good), (2, FAULT), (2, good), (1, FAULT), (9, good)) == [
        (6, "sensor_fault", "raised"),
        (12, "sensor_fault", "cleared"),
    ]
    monitor = Monitor(AlarmSettings())
    play((3, FAULT), (3, clipped), monitor=monitor)
    assert monitor.fault == FAULT.fault


def test_a_restored_fault_stands_until_three_good_seconds():
    monitor = Monitor(AlarmSettings())
    monitor.restore("sensor_fault", "raised")
    assert monitor.fault == "the sensor was faulty before the restart"
    assert play((9, seen()), monitor=monitor) == [(3, "sensor_fault", "cleared")]
    assert (monitor.fault, Monitor(AlarmSettings()).fault) == (None, None)


@pytest.mark.parametrize("name", ALARM_NAMES)
def test_a_restored_alarm_about_a_person_has_them_expected_and_a_cleared_one_does_nothing(name):
    played, cleared = Play(profile="room"), Play(profile="room")
    played.monitor.restore(name, "raised")
    cleared.monitor.restore(name, "cleared")
    is_personal = name not in ("sensor_fault", "life_detected", "gone_quiet", "out_of_bed")
    assert set(played.go((20, QUIET)).presence) == {
        "unknown",
        "unknown" if is_personal else "absent",
    }
    assert (cleared.go((20, QUIET)).presence[-1], cleared.changes) == ("absent", [])


def test_an_alarm_that_comes_late_from_the_broker_casts_no_doubt_on_a_body_that_is_there():
    played = Play(SEATED, (20, HOLDING), profile="room")
    played.monitor.restore("tachycardia", "raised")
    assert played.go((20, QUIET)).raised["no_vitals"] == 70


def test_an_alarm_that_is_newer_than_the_stored_occupancy_outweighs_it():
    played = Play()
    played.monitor.restore("no_vitals", "acknowledged")
    assert played.monitor.resume(Occupancy(state=State.EMPTY), 3600, [])
    assert (played.go((20, QUIET)).presence[-1], played.standing) == ("unknown", {"no_vitals"})


def test_a_seat_is_not_parked_if_only_the_stored_occupancy_knows_of_an_alarm():
    played = Play()
    played.monitor.resume(Occupancy(state=State.NOT_BREATHING, no_breath_s=12), 3600, ["apnea"])
    assert played.go((1, BODY)).raised == {"apnea": 1}


@pytest.mark.parametrize(("stop_s", "goes_on"), [(60, True), (61, False)])
def test_a_probe_may_stand_elsewhere_after_a_long_stop(stop_s, goes_on):
    assert Play((1, seen(life_found=True)), profile="rescue").restart(stop_s).goes_on == goes_on


def test_a_monitor_starts_from_the_occupancy_that_it_is_given_and_is_a_seats_by_default():
    monitor = Monitor(AlarmSettings(), Occupancy(state=State.UNACCOUNTED, no_life_s=9))
    assert play((1, QUIET), monitor=monitor) == [(1, "no_vitals", "raised")]


def test_pauses_of_ten_seconds_are_counted_once_each_and_only_in_someone_present():
    played = Play(profile="room")
    pauses = played.monitor.pauses
    assert pauses.is_in_pause is False
    played.go(SEATED, (9, HOLDING), SEATED)
    assert (pauses.count, pauses.longest_s, pauses.is_in_pause) == (0, 0, False)
    played.go((14, HOLDING), (3, STIRRING), (1, HOLDING), SEATED, (10, HOLDING))
    assert (pauses.count, pauses.longest_s, pauses.is_in_pause) == (2, 14, True)
    assert Play(SEATED, (30, QUIET)).monitor.pauses.count == 0
