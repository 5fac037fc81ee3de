"""One person in the beam, or the place for one: their cluster, their cells and their chest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vitalradar_hal import StreamInfo

from ..config import VitalsSettings
from ..dsp import Transforms, Values
from ..evidence import Attention, Evidence, Life, Observation, Reading
from ..intake.baseband import Baseband, Cells
from ..memory import Memory
from ..methods.guard import GuardedMethod
from ..scene.activity import WINDOW_S
from ..scene.array import ReceiverArray
from ..scene.empty import EmptyScene, Mask
from ..scene.points import Frame, Spectrogram
from ..scene.scene import Scene, View
from ..subject.chest import Findings
from ..subject.leaving import Leaving, Whereabouts
from ..subject.method_readers import read_with
from ..subject.subject import Subject
from .beam import Beam
from .cluster import DEEPER, Cluster
from .follower import BODY_DEPTH_M, MEMORY_S, Follower
from .mixture import Spectra
from .spot import APART_M, Spot

# Two tracks that hear one heart give rates that differ by less than this, even a second apart.
SAME_HEART_BPM = 2.0


@dataclass(frozen=True, kw_only=True)
class Radar:
    """What all tracks share."""

    info: StreamInfo
    settings: VitalsSettings
    transforms: Transforms
    baseband: Baseband
    empty: EmptyScene
    array: ReceiverArray | None
    spectrogram: Spectrogram | None
    leakage: Values | None
    method: GuardedMethod | None


@dataclass(frozen=True)
class Heard:
    """One second, as all tracks get it."""

    cells: Cells
    is_sound: bool
    frames: list[tuple[Frame, Spectra]]


class Track:
    def __init__(self, radar: Radar) -> None:
        self.radar = radar
        self.cluster: Cluster | None = None
        baseband, ranges_m = radar.baseband, radar.baseband.ranges_m
        self._beam = None
        if radar.array and radar.spectrogram and baseband.range_filter:
            ranges_m = baseband.range_filter.ranges_m
            self._beam = Beam(radar.spectrogram, ranges_m, radar.array)
        self._ranges_m = ranges_m
        count = len(baseband.static if ranges_m is None else ranges_m)
        self.scene = Scene(baseband, count, radar.transforms)
        self.follower = Follower(count, ranges_m, radar.settings)
        leakage = None if self._beam else radar.leakage
        self.subject = Subject(baseband, radar.settings, radar.transforms, leakage)
        self.leaving = Leaving(baseband, radar.info, radar.empty)
        self._home: tuple[Spot, float] | None = None
        """Where the person last breathed at rest, and with what power."""
        self.found: Findings | None = None
        self.whereabouts, self.is_empty = Whereabouts(), False
        self.age_s = self._unjudged_s = 0
        self._was_following = False

    def begin(self, heard: Heard) -> None:
        """With the second that only starts the filters."""
        self._view(heard, Attention.SEARCH, [])

    def remember(self) -> Memory:
        memory = {"body": self.leaving.remember(), "usual": self.subject.listener.remember()}
        return memory | ({"cluster": self.cluster.remember()} if self.cluster else {})

    def recall(self, memory: Memory) -> None:
        if "cluster" in memory:
            self.cluster = Cluster.recalled(memory["cluster"], self.radar.info.receivers)
        self.leaving.recall(memory["body"])
        self.subject.listener.recall(memory["usual"])

    def look(self, heard: Heard, attention: Attention, others: list[Cluster]) -> View:
        """Call it for every second, and then `read`. `others` are the other tracks' clusters."""
        self.age_s += 1
        view = self._view(heard, attention, others)
        self.whereabouts, self.is_empty = self._locate(others), view.is_empty
        has_stayed = self.leaving.push(view, attention, self.whereabouts)
        if self.cluster and (has_stayed or not attention.follows or not self._home):
            self._home = self.cluster.rest, self.cluster.level
        if others and self.scene.is_large:
            # What else moves has its own track, so a far weaker echo here is a new posture.
            self.subject.listener.forget(at_once=True)
        self._follow(view, attention)
        return view

    def read(
        self, view: View, attention: Attention, leaks_bpm: Sequence[float] = ()
    ) -> Observation:
        """A heart at one of the rates `leaks_bpm` is a neighbour's."""
        found = self.subject.push(view, self.follower.place, attention)
        if any(abs((found.heart.rate_bpm or 0) - bpm) < SAME_HEART_BPM for bpm in leaks_bpm):
            found = replace(found, heart=Reading.none("low_snr"), beats=(), pulse="hidden")
        self.found = found
        if found.breath == "regular":
            self.leaving.note_breathing()
        method, estimates, snr = self.radar.method, None, self.subject.snr
        if method:
            estimates = read_with(method, self.subject.chest, found, self.radar.baseband.rate_hz)
        return Observation(
            presence="unknown",
            motion=view.moving,
            breathing=found.breathing,
            heart=found.heart,
            beats=() if method else found.beats,
            is_irregular=found.is_irregular,
            is_pulse_hidden=found.pulse == "hidden",
            estimates=estimates,
            snr_db=snr and 10 * math.log10(max(snr, 1e-3)),
            evidence=self._evidence(view, found, attention),
        )

    def _view(self, heard: Heard, attention: Attention, others: list[Cluster]) -> View:
        cells, follower = heard.cells, self.follower
        if self._beam:
            cells = self._beam.push(cells, heard.frames, self.cluster)
        if self._ranges_m is not None:
            follower.confine(self._own_cells(others))
        if not heard.is_sound:
            return self.scene.skip(cells)
        watched = follower.cells if attention.follows else follower.allowed
        return self.scene.push(cells, watched, follower.cells, attention)

    def _own_cells(self, others: list[Cluster]) -> Mask | bool:
        """About the cluster, and nearer to it than to any neighbour that no beam can take out."""
        if not self.cluster or self._ranges_m is None:
            return True
        own_m = abs(self._ranges_m - self.cluster.spot.range_m)
        is_own = own_m <= BODY_DEPTH_M
        for other in others:
            if not self._beam or abs(other.spot.range_m - self.cluster.spot.range_m) > APART_M:
                is_own &= own_m <= abs(self._ranges_m - other.spot.range_m)
        return np.asarray(is_own | (own_m == own_m.min()))

    def _locate(self, others: list[Cluster]) -> Whereabouts:
        cluster, ranges_m, array = self.cluster, self.radar.baseband.ranges_m, self.radar.array
        if not cluster or ranges_m is None:
            return Whereabouts()
        near, *theirs = (
            abs(ranges_m - each.spot.range_m) <= APART_M for each in (cluster, *others)
        )
        near |= abs(ranges_m - cluster.spot.range_m) == abs(ranges_m - cluster.spot.range_m).min()
        home, level = self._home or (cluster.spot, cluster.level)
        return Whereabouts(
            near=near,
            profile=cluster.spot.profile(ranges_m, cluster.depth_m / DEEPER),
            apart=~np.any(theirs, axis=0),
            moved_m=home.metres_to(cluster.spot, array.radians_per_sine if array else math.inf),
            spreading=min(max(home.range_m, APART_M) / max(cluster.spot.range_m, APART_M), 1) ** 4,
            stop_power=cluster.stop_power / level,
            is_walking=cluster.is_passing,
        )

    def position_m(self, spot: Spot) -> tuple[float, float]:
        """Seen from above: x across the beam, and y along it."""
        sine = float(self.radar.array.sine(spot.phase)) if self.radar.array else 0.0
        return spot.range_m * sine, spot.range_m * math.sqrt(1 - sine**2)

    def _follow(self, view: View, attention: Attention) -> None:
        follower, subject, rate_hz = self.follower, self.subject, self.radar.baseband.rate_hz
        if self._was_following and not attention.follows:
            subject.forget()
        self._was_following = attention.follows
        if not len(view.calm):
            follower.forget()
        if view.activity:
            # After a movement the person may be in other cells, however still they are.
            is_settling = len(view.calm) < MEMORY_S * rate_hz
            is_calm = not view.moving and len(view.calm) >= int(WINDOW_S * rate_hz)
            may_move = is_calm or not attention.follows
            follower.update(
                view.activity, may_move and (is_settling or attention is not Attention.HOLD)
            )

    def _evidence(self, view: View, found: Findings, attention: Attention) -> Evidence:
        chest, is_still = self.subject.chest, found.breath == "still"
        has_pulse = found.pulse == "seen" or (chest and chest.has_pulse)
        has_heartbeat = found.heart.rate_bpm or (has_pulse and is_still)
        life: Life = "still" if is_still else "not_measured"
        if view.moving or has_heartbeat or found.breath in ("regular", "moving"):
            life = "alive"
        lag_s = self._unjudged_s * is_still
        if view.moving or not view.is_sound or found.breath != "not_measured":
            self._unjudged_s = 0
        else:
            self._unjudged_s += 1
        return Evidence(
            life=life,
            breath=found.breath,
            echo=self.leaving.judge(self.whereabouts)
            if is_still and attention.follows
            else "unknown",
            lag_s=lag_s,
            person=found.person,
        )
