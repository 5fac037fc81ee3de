"""Several people, from samples to events."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from benchmarks.company import at
from tests.support.scenes import Run, samples_of
from vitalradar.config import Config
from vitalradar.processor import Processor
from vitalradar_hal import Block, InputError
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Road, Scene, Step, Wall
from vitalradar_hal.simulator.library import (
    ADULT,
    ARRAY_60GHZ,
    BED,
    FMCW_60GHZ,
    PULSED_60GHZ,
    SEATS,
)

ARREST = Step(35, "arrest")
HIGH = {"apnea", "no_vitals"}


def adult(range_m, angle_deg, breathing_bpm=14, *script, **more):
    own = {"position_m": at(range_m, angle_deg), "breathing_bpm": breathing_bpm, "script": script}
    return replace(ADULT, **own, **more)


def zoned(scene, **keys):
    return Run.of(scene, zones=[asdict(zone) for zone in scene.zones], **keys)


def bed(left, right, seconds=60, **more):
    return Scene(seconds, (left, right), ARRAY_60GHZ, profile="room", zones=BED, **more)


def changes(run):
    return {(e.alarm, e.state, e.zone or e.target) for e in run.events if e.type == "alarm"}


def of_zone(run, zone, kind, start_s):
    return [event for event in run.between(kind, start_s) if event.zone == zone]


def test_an_arrest_beside_a_sleeper_at_the_same_range_is_that_zones_alone():
    run = zoned(bed(adult(1.1, -25, 12, ARREST), adult(1.1, 25, 17), 62))
    assert changes(run) == {(name, "raised", "left") for name in HIGH}
    for kind, rate_bpm in (("respiration", 17), ("heart_rate", 70)):
        assert {event.rate_bpm for event in of_zone(run, "left", kind, 45)} == {None}
        rates = [event.rate_bpm for event in of_zone(run, "right", kind, 45)]
        assert rates == pytest.approx([rate_bpm] * 18, rel=0.1)


@pytest.mark.parametrize(
    "kind",
    [
        "radargram",
        "real chirps",
        *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("complex chirps", "RF samples")),
    ],
)
def test_angles_count_from_y_towards_x_on_every_kind_of_radar(kind):
    chirps = replace(
        FMCW_60GHZ, sample_rate_hz=20, chirps=1, rx_positions_m=ARRAY_60GHZ.rx_positions_m
    )
    pulses = {"carrier_hz": 7e9, "bins": 300, "range_step_m": 0.005, "is_complex": False}
    radar = {
        "radargram": ARRAY_60GHZ,
        "real chirps": chirps,
        "complex chirps": replace(chirps, is_complex=True),
        "RF samples": replace(ARRAY_60GHZ, **pulses, rx_positions_m=((0, 0, 0), (0.02, 0, 0))),
    }[kind]
    (target,) = Run.of(Scene(16, (Person(position_m=at(1, 30)),), radar)).targets
    assert target.angle_deg == pytest.approx(30, abs=4)
    assert target.position_m == pytest.approx(at(1, 30), abs=0.1)


@pytest.mark.slow
class TestScenes:
    def test_the_cab(self):
        run = zoned(SCENES["cab"])
        assert changes(run) == {("left_behind", "raised", "rear")}
        listed = {own.zone: own.rate_bpm for own in run.between("targets", 38, 38)[0].targets}
        assert listed == pytest.approx({"driver": 14, "passenger": 18, "rear": 40}, abs=2)

    def test_the_bed(self):
        assert changes(zoned(SCENES["bed"])) == {
            ("apnea", s, "right") for s in ("raised", "cleared")
        }

    @pytest.mark.parametrize(("seed", "placed_s"), [(0, 25), (1, 50), (2, 25), (3, 90)])
    def test_two_who_breathe_alike_are_two(self, seed, placed_s):
        """Seeds 1 and 3 begin in step, and their angles are wrong until they drift apart."""
        twins = (adult(1.1, angle_deg, unevenness=0.03) for angle_deg in (-25, 25))
        run = zoned(bed(*twins, 120, seed=seed))
        assert {len(event.targets) for event in run.between("targets", 25)} == {2}
        assert (run.presence(placed_s), changes(run)) == ({"present"}, set())

    @pytest.mark.parametrize("radar", [ARRAY_60GHZ, replace(ARRAY_60GHZ, rx_positions_m=())])
    @pytest.mark.parametrize("seed", range(3))
    def test_an_image_in_a_wall_is_nobody_and_raises_nothing_when_its_source_leaves(
        self, radar, seed
    ):
        person = adult(0.8, 10, 14, Step(50, "leave"), door_m=at(2, 40))
        run = Run.of(Scene(90, (person,), radar, Clutter(walls=(Wall(-0.8, 0.15),)), "room", seed))
        assert max(len(event.targets) for event in run.between("targets")) == 1
        assert (run.presence(70), changes(run)) == ({"absent"}, set())

    @pytest.mark.parametrize("seed", range(4))
    def test_a_helper_who_comes_close_and_goes_again_ends_no_alarm(self, seed):
        visit = Step(50, "enter"), Step(80, "leave")
        helper = adult(1.15, 15, 20, *visit, door_m=at(2.3, 40))
        run = Run.of(Scene(110, (adult(0.7, 0, 12, ARREST), helper), ARRAY_60GHZ, seed=seed))
        assert changes(run) == {(name, "raised", None) for name in HIGH}
        assert (run.presence(45), run.has_no_rates(45)) == ({"present"}, True)

    @pytest.mark.parametrize("seed", range(3))
    def test_someone_who_gets_up_and_falls_has_not_left(self, seed):
        falls = adult(1.1, 25, 17, Step(40, "walk", 4, 0.7), Step(44, "arrest"), door_m=at(2.3, 40))
        run = zoned(bed(adult(1.1, -25, 12), falls, 75, seed=seed))
        assert changes(run) == {(name, "raised", "right") for name in HIGH}

    @pytest.mark.parametrize("seed", range(3))
    def test_someone_who_leaves_the_bed_changed_has_left(self, seed):
        script = Step(20, "enter"), Step(60, "leave"), Step(60, "leave_bag", 2, 0.5)
        person = adult(1.1, 10, 14, *script, door_m=at(2.3, 40))
        run = Run.of(Scene(100, (person,), ARRAY_60GHZ, profile="room", seed=seed))
        assert (run.presence(80), changes(run)) == ({"absent"}, set())

    @pytest.mark.parametrize("seed", range(2))
    def test_a_drivers_arrest_beside_a_passenger_on_the_road(self, seed):
        radar = replace(ARRAY_60GHZ, sample_rate_hz=100, bins=16, acceleration_rate_hz=200)
        people = adult(0.7, -30, 12, Step(60, "arrest")), adult(0.7, 30, 18)
        road = Clutter(road=Road(0.15, driving_s=((25, 999),)))
        run = zoned(Scene(95, people, radar, road, seed=seed, zones=SEATS[:2]))
        assert ("apnea", "raised", "driver") in changes(run)
        assert {(state, zone) for _, state, zone in changes(run)} == {("raised", "driver")}

    def test_a_sleeper_who_moves_to_the_other_side_keeps_their_id(self):
        moves = adult(1.1, -25, 14, Step(30, "walk", 4), door_m=at(1.1, 25))
        run = zoned(Scene(70, (moves,), ARRAY_60GHZ, profile="room", zones=BED))
        seen = [(own.id, own.zone) for event in run.between("targets", 20) for own in event.targets]
        assert (seen[0], seen[-1], changes(run)) == ((1, "left"), (1, "right"), set())
        assert {event.state for event in of_zone(run, "left", "presence", 60)} == {"absent"}

    def test_one_who_changed_places_in_a_gap_is_not_waited_for_in_the_old_one(self):
        moves = adult(0.8, 0, 14, Step(42, "walk", 3), door_m=at(1.8, 0))
        radar = replace(ARRAY_60GHZ, lost_s=((40, 50),))
        run = Run.of(Scene(130, (moves,), radar, profile="room"))
        assert (set(run.alarms()), run.share_near("respiration", 14, 2, 90)) == (
            {"sensor_fault"},
            1,
        )

    def test_a_seventh_person_is_a_problem(self):
        people = tuple(adult(0.6 + 0.7 * k, 0, 10 + 2 * k, pulse="sharp") for k in range(7))
        run = Run.of(Scene(50, people, replace(ARRAY_60GHZ, bins=56, sample_rate_hz=40)))
        assert len(run.targets) == 6
        assert "more than 6 people" in run.between("status")[-1].problems[0]

    def test_two_who_drift_in_and_out_of_step_stay_two(self):
        """The far one is a hundred times weaker, as an image in a wall would be."""
        near = adult(0.6, -10, 14, unevenness=0.02)
        far = adult(1.9, 10, 14.4, unevenness=0.02, amplitude=0.1)
        run = Run.of(Scene(330, (near, far), ARRAY_60GHZ, profile="room", seed=1))
        assert {len(event.targets) for event in run.between("targets", 100)} == {2}

    @pytest.mark.parametrize("seed", range(3))
    def test_a_helper_who_walks_past_takes_no_slumped_body_along(self, seed):
        slumps = adult(1.0, 0, 12, Step(32, "slump", 3), ARREST)
        helper = adult(0.45, 0, 20, Step(65, "leave"), door_m=at(2.3, 10))
        radar = replace(ARRAY_60GHZ, rx_positions_m=())
        run = Run.of(Scene(90, (helper, slumps), radar, profile="room", seed=seed))
        assert {change[:2] for change in changes(run)} == {(name, "raised") for name in HIGH}
        assert [own.range_m for own in run.targets] == pytest.approx([1.0], abs=0.35)


@pytest.mark.slow
def test_unknown_phases_between_the_receivers_still_keep_two_people_apart():
    radar = replace(ARRAY_60GHZ, rx_phases_deg=(0, 130, -70))
    run = Run.of(Scene(30, (adult(1, -25, 12), adult(1, 25, 18)), radar))
    assert sorted(own.rate_bpm for own in run.targets) == pytest.approx([12, 18], abs=1.5)


@pytest.mark.slow
def test_with_one_receiver_people_are_told_apart_by_range():
    people = Person(12, position_m=(0, 0.6, 0)), Person(18, position_m=(0, 1.3, 0))
    targets = Run.of(Scene(25, people, PULSED_60GHZ)).targets
    found = [(own.range_m, own.rate_bpm) for own in targets]
    assert found == pytest.approx(np.array([(0.6, 12), (1.3, 18)]), rel=0.12)
    assert {own.angle_deg for own in targets} == {None}


def test_the_events_do_not_depend_on_the_size_of_the_blocks():
    scene = replace(SCENES["cab"], duration_s=12)
    pieces = map(Block, np.array_split(samples_of(scene), 37))
    assert Run(scene.radar.stream_info(), pieces).events == Run.of(scene).events


def zone(name, near_m, far_m, *angles_deg):
    return {"name": name, "range_m": (near_m, far_m), "angle_deg": angles_deg or None}


@pytest.mark.parametrize(
    ("radar", "zones", "reason"),
    [
        (Radar(), [zone("a", 0, 1)], "measures range"),
        (PULSED_60GHZ, [zone("a", 0, 1, -40, 0), zone("b", 0, 1, 0, 40)], "measures no angle"),
        (ARRAY_60GHZ, [zone("a", 3, 4)], "outside the 0.00 to 2.50 m"),
        (FMCW_60GHZ, [zone("a", 2, 4)], "outside the 0.00 to 1.60 m"),
        (PULSED_60GHZ, [zone("a", 0.5, 0.8), zone("b", 0.8, 1.1)], "cannot tell zone a from b"),
        (
            replace(PULSED_60GHZ, range_step_m=0.3),
            [zone("a", 0, 0.8), zone("b", 0.8, 1.6)],
            "0.90 m apart",
        ),
        (ARRAY_60GHZ, [zone("a", 1, 2, -10, 0), zone("b", 1, 2, 0, 10)], "further apart in angle"),
        (
            ARRAY_60GHZ,
            [zone(str(k), 1, 2, 40 * k - 60, 40 * k - 20) for k in range(3)],
            "side by side",
        ),
    ],
)
def test_zones_that_the_radar_cannot_tell_apart_are_refused_at_the_start(radar, zones, reason):
    with pytest.raises(InputError, match=reason):
        Processor(radar.stream_info(), Config(zones=zones))
