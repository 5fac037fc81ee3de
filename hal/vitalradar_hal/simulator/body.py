"""A simulated person as a few moving reflectors."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from .bursts import Bursts
from .rhythms import Cycle, beats, breaths
from .ride import Ride
from .scene import Person
from .wander import Floats, Wander, ramp

INHALE_SHARE, EXHALE_SHARE = 0.38, 0.5
STRIDE_M = 0.7
FIDGET_M = 0.015
MOVES = ("enter", "leave", "walk", "fidget", "shift", "slump", "lean")
SLUMP_M, LEAN_M = (0.08, 0.25), (0.08, 0.2)
LEAN_S = 2.0
SPEECH_MM = 0.25
SYSTOLE_S = 0.36
GASP_BREATHS = 1.8


class _Train:
    """A sliding view of an endless sequence of cycles. Times must not go back."""

    def __init__(self, cycles: Iterator[Cycle]) -> None:
        self._cycles = cycles
        self._held = deque([next(cycles)])

    def at(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """The age, length and size of the cycle under way at each time."""
        while self._held[-1].start_s <= t.max():
            self._held.append(next(self._cycles))
        while self._held[1].start_s < t.min() - 1:
            self._held.popleft()
        starts, lengths, sizes = np.array(self._held).T
        index = np.searchsorted(starts, t, "right") - 1
        return t - starts[index], lengths[index], sizes[index]


class Body:
    def __init__(self, person: Person, seed: list[int], ride: Ride | None = None) -> None:
        self._ride = ride
        rng = np.random.default_rng([*seed, 0])
        count = person.reflectors
        self._person = person
        self._breaths = _Train(breaths(person, seed))
        self._beats = _Train(beats(person, seed))
        # The first reflector is the sternum; the others are weaker, move less and lag behind.
        others = np.arange(count)[:, None] > 0
        self._strength = np.where(others, rng.uniform(0.3, 0.9, (count, 1)), 1)
        self._strength *= person.amplitude / np.linalg.norm(self._strength)
        self._breath_gain = np.where(others, rng.uniform(0.2, 1.1, (count, 1)), 1)
        self._heart_gain = np.where(others, rng.uniform(0, 1, (count, 1)), 1)
        self._lag_s = others * rng.uniform(0, 0.3, (count, 1))
        self._offset_m = rng.uniform(-0.03, 0.03, (count, 1))
        self._postures = rng.uniform(-0.02, 0.02, (len(person.script), count, 1))
        self._sway = Wander(rng, 0.008, 0.12, count)
        self._jerk = Wander(rng, 0.5, 2.0, count)
        # A body bends as it goes, so its parts travel different distances.
        self._bends = rng.uniform(0.85, 1.15, (len(person.script), count, 1))
        self._reaches = rng.random(len(person.script))
        self._bursts = Bursts(np.random.default_rng([*seed, 3]))
        self._bag_m = rng.uniform(0.1, 0.25)
        self._speech = Wander(rng, 0.4, 6.0, 1, sines=40)
        self._across_m = person.width_m * others * rng.uniform(-0.5, 0.5, (count, 3)) * (1, 0, 1)

    def places_m(self, t: Floats) -> Floats:
        """(reflectors, times, 3): where each is, before its displacement. Bags come last."""
        person = self._person
        home_m = np.array(person.position_m, float)
        way_m = np.array(person.door_m or home_m) - home_m
        places_m = home_m + self._across_m[:, None] + self._walked(t)[:, None] * way_m
        bags = sum(step.action == "leave_bag" for step in person.script)
        return np.vstack([places_m, np.broadcast_to(home_m, (bags, len(t), 3))])

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Each reflector's amplitude and its displacement in metres, as (reflectors, len(t))."""
        person = self._person
        breathing, living = np.ones_like(t), np.ones_like(t)
        for step in person.script:
            if step.action == "hold_breath":
                breathing *= 1 - ramp(t, step.at_s - 1, 1.5) + ramp(t, step.end_s, 1.5)
            elif step.action == "arrest":
                living *= 1 - ramp(t, step.at_s - 1, 1.5)
        chest_mm = self._breath_gain * breathing * self._breath_mm(t - self._lag_s)
        chest_mm += self._heart_gain * self._heart_mm(t) + person.sway_mm * self._sway.at(t)
        amplitude, moved_m = self._movements(t)
        if self._ride:
            moved_m = moved_m + self._ride.chest_m(t)
        chest_mm += self._breath_gain * self._speech_mm(t)
        chest_mm = living * chest_mm + self._breath_gain * self._gasps_mm(t)
        return self._with_bags(
            t, self._strength * amplitude, self._offset_m + moved_m - 1e-3 * chest_mm
        )

    def _speech_mm(self, t: Floats) -> Floats:
        talking = np.zeros_like(t)
        for step in self._person.script:
            if step.action == "talk" and step.at_s < t[-1] and t[0] < step.end_s + 1:
                talking += ramp(t, step.at_s, 1) - ramp(t, step.end_s, 1)
        return SPEECH_MM * talking * self._speech.at(t)[0] if talking.any() else talking

    def _gasps_mm(self, t: Floats) -> Floats:
        depth = np.zeros_like(t)
        for step in self._person.script:
            if step.action == "gasp":
                rise_s = 0.3 * step.duration_s
                depth += ramp(t, step.at_s, rise_s)
                depth -= ramp(t, step.at_s + rise_s, step.duration_s - rise_s)
        return GASP_BREATHS * self._person.breath_mm * depth

    def _with_bags(self, t: Floats, amplitude: Floats, moved_m: Floats) -> tuple[Floats, Floats]:
        for step in self._person.script:
            if step.action == "leave_bag":
                amplitude = np.vstack([amplitude, step.value * ramp(t, step.at_s, step.duration_s)])
                moved_m = np.vstack([moved_m, np.full_like(t, self._bag_m)])
        return amplitude, moved_m

    def _breath_mm(self, t: Floats) -> Floats:
        age, length, size = self._breaths.at(t)
        if self._person.is_sinusoidal:
            return np.asarray(self._person.breath_mm * size * np.sin(np.pi * age / length) ** 2)
        rise = ramp(age / length, 0, INHALE_SHARE)
        fall = (1 - ramp(age / length, INHALE_SHARE, EXHALE_SHARE)) ** 1.4
        return np.asarray(self._person.breath_mm * size * rise * fall)

    def _heart_mm(self, t: Floats) -> Floats:
        person = self._person
        age, length, size = self._beats.at(t)
        # Systole shortens with the square root of the beat's length (Bazett).
        pace = np.sqrt(np.minimum(length, 60 / person.heart_bpm))
        if person.pulse == "burst":
            beat = size * self._bursts.shape(t, age, SYSTOLE_S * pace)
            return np.asarray(person.heart_mm * (beat + self._bursts.tremor(t)))
        s = age / pace

        def bump(centre: float, width: float) -> Floats:
            result: Floats = np.exp(-0.5 * ((s - centre) / width) ** 2)
            return result

        if person.pulse == "sharp":
            shape = bump(0.17, 0.05) + 0.25 * bump(0.38, 0.05)
        elif person.pulse == "biphasic":
            shape = 0.6 * bump(0.15, 0.045) - 0.4 * bump(0.3, 0.06)
        elif person.pulse == "ringing":
            shape = 0.6 * bump(0.24, 0.08) * np.cos(2 * np.pi * 4.5 * (s - 0.2))
        else:
            shape = np.sin(np.pi * (age / length) ** 0.8) ** 2
        if person.heart_sounds:
            shape += 0.04 * (bump(0.1, 0.02) + 0.6 * bump(0.42, 0.015)) * np.sin(60 * np.pi * age)
        return np.asarray(person.heart_mm * size * shape)

    def _walked(self, t: Floats) -> Floats:
        """How much of the way to the door the person has gone."""
        walks = (step for step in self._person.script if step.action == "walk")
        return self._away(t) + sum(
            step.value * ramp(t, step.at_s, step.duration_s) for step in walks
        )

    def _away(self, t: Floats) -> Floats:
        """How far they have passed out of view, from 0 to 1."""
        doors = [step for step in self._person.script if step.action in ("enter", "leave")]
        near = np.full_like(t, not doors or doors[0].action != "enter")
        for step in doors:
            near += ramp(t, step.at_s, step.duration_s) * (1 if step.action == "enter" else -1)
        return 1 - near

    def _movements(self, t: Floats) -> tuple[Floats, Floats]:
        script, away = self._person.script, self._away(t)
        gain, moved_m = np.ones_like(t), np.zeros((self._person.reflectors, len(t)))
        for i, step in enumerate(script):
            if step.action not in MOVES or t[-1] < step.at_s:
                continue
            done = ramp(t, step.at_s, step.duration_s)
            if t[0] < step.end_s and step.action != "lean":
                moved_m += FIDGET_M * 2 * np.sqrt(done * (1 - done)) * self._jerk.at(t)
            if step.action == "shift":
                moved_m += done * self._postures[i]
            elif step.action == "slump":
                signed = 2 * self._reaches[i] - 1
                distance_m = np.sign(signed) * np.interp(abs(signed), (0, 1), SLUMP_M)
                moved_m += done * distance_m * self._bends[i]
            elif step.action == "lean":
                forward = ramp(t, step.at_s, LEAN_S) - ramp(t, step.end_s - LEAN_S, LEAN_S)
                moved_m -= forward * np.interp(self._reaches[i], (0, 1), LEAN_M) * self._bends[i]
            if step.action in ("shift", "slump"):
                gain *= 1 + done * (step.value - 1)
        home_m, door_m, walked = self._person.position_m, self._person.door_m, self._walked(t)
        if door_m is None:
            return gain * (1 - away), moved_m + STRIDE_M * walked
        range_m = np.linalg.norm(home_m + walked[:, None] * np.subtract(door_m, home_m), axis=1)
        return gain * (1 - away) * (np.linalg.norm(home_m) / range_m) ** 2, moved_m
