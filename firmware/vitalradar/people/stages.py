"""Scene, people and subjects in turn: a second of samples in, evidence for each track out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from vitalradar_hal import StreamInfo

from ..config import VitalsSettings, Zone
from ..dsp import Transforms
from ..events import Target
from ..evidence import FAULT_S, Attention, Evidence, Observation
from ..intake.accelerometer import Accelerometer
from ..intake.baseband import Baseband
from ..intake.seconds import Second
from ..intake.vibration import Shaking
from ..methods.guard import GuardedMethod
from ..scene.array import ReceiverArray
from ..scene.calibration import Calibration
from ..scene.empty import EmptyScene, Mask
from ..scene.points import OVERLAP, Spectrogram
from .company import NOBODY, leaking_hearts_bpm, own_signs
from .images import ImageFinder
from .mixture import Mixture
from .track import Heard, Radar
from .tracks import MAX_TRACKS, Entry, Tracks

# A real empty room's noise floor varies by a factor of 4 from second to second.
NOISIER = 10.0


class Stages:
    """Built on the first sound second, which only starts the filters."""

    def __init__(
        self,
        info: StreamInfo,
        settings: VitalsSettings,
        first: Second,
        transforms: Transforms,
        calibration: Calibration | None,
        method: GuardedMethod | None,
        zones: tuple[Zone, ...] = (),
        has_one_track: bool = False,
    ) -> None:
        self.baseband = baseband = Baseband(
            info, first.samples, transforms, lms_step=settings.lms_step
        )
        self.empty, leakage, self._known_noise = EmptyScene(baseband), None, None
        if calibration and len(calibration.noise_rms) == len(baseband.static):
            self._known_noise = (np.array(calibration.noise_rms) * baseband.scale) ** 2
        # The Pluto's driver cancels the leakage, and its phase is new at each start.
        is_cancelled = calibration and calibration.settings.get("source.type") == "pluto"
        if calibration and len(calibration.leakage) == len(baseband.static) and not is_cancelled:
            self.empty.recall({"echo": calibration.leakage})
            leakage = self.empty.echo - baseband.static
        self._accelerometer = None
        if info.acceleration_rate_hz and settings.use_accelerometer:
            self._accelerometer = Accelerometer(info, first.t - 1)
        array = ReceiverArray.of(info, calibration.rx_phases_deg if calibration else None)
        spectrogram = self.mixture = None
        if baseband.range_filter and not has_one_track:
            spectrogram = Spectrogram(baseband.rate_hz, info.receivers, array)
            ranges_m = baseband.range_filter.ranges_m
            self.mixture = Mixture(
                ranges_m,
                (ranges_m >= settings.min_range_m) & (ranges_m <= settings.max_range_m),
                len(spectrogram.window),
                has_angle=array is not None,
            )
        self.radar = Radar(
            info=info,
            settings=settings,
            transforms=transforms,
            baseband=baseband,
            empty=self.empty,
            array=array,
            spectrogram=spectrogram,
            leakage=leakage,
            method=method,
        )
        self._images = ImageFinder()
        self.tracks = Tracks(self.radar, zones)
        self._blind_s = self._spoilt_frames = 0
        heard = self._hear(first, first.missing, is_sound=False)
        for entry in self.tracks.entries.values():
            if entry.track:
                entry.track.begin(heard)

    def push(
        self, second: Second, is_sound: bool, attention: Mapping[int, Attention]
    ) -> Observation:
        missing = second.missing if is_sound else np.ones(len(second.samples), bool)
        heard = self._hear(second, missing, is_sound)
        if self.mixture and is_sound:
            self._images.update(self.mixture.clusters)
            self.tracks.update(self.mixture.clusters, attention)
        seen = self._read(heard, attention)
        vacant = NOBODY if is_sound else replace(Observation.blind("fault"), evidence=Evidence())
        tracks = {n: self._located(seen.get(n, vacant), e) for n, e in self.tracks.entries.items()}
        return replace(
            Observation.blind("warming_up"),
            tracks=tracks,
            targets=() if self.radar.info.has_range else None,
            vibration_m_s2=self._accelerometer.vibration_m_s2 if self._accelerometer else None,
            problem=self._problem() if is_sound else None,
        )

    def _read(self, heard: Heard, attention: Mapping[int, Attention]) -> dict[int, Observation]:
        tracks = {n: entry.track for n, entry in self.tracks.entries.items() if entry.track}
        wanted = {n: attention.get(n, Attention.SEARCH) for n in tracks}
        placed = {n: track.cluster for n, track in tracks.items() if track.cluster}
        views = {
            n: track.look(heard, wanted[n], [own for k, own in placed.items() if k != n])
            for n, track in tracks.items()
        }
        others = {n: [tracks[k] for k in placed if k != n] for n in tracks}
        seen = {
            n: track.read(views[n], wanted[n], leaking_hearts_bpm(track, others[n]))
            for n, track in tracks.items()
        }
        if heard.is_sound:
            is_free = np.ones(len(self.empty.echo), bool)
            for n, track in tracks.items():
                seen[n] = own_signs(seen[n], track, wanted[n], others[n])
                is_free &= track.is_empty | ~np.asarray(track.whereabouts.near)
            self.empty.learn(is_free)
        return seen

    def _hear(self, second: Second, missing: Mask | None, is_sound: bool) -> Heard:
        cells = self.baseband.push(second.samples, missing, self._shaking(second))
        self._blind_s = 0 if is_sound else self._blind_s + 1
        if is_sound:
            self.empty.append(cells.wide)
        elif self._blind_s >= FAULT_S:
            self.empty.interrupt()
            self.tracks.interrupt()
            self._spoilt_frames = OVERLAP  # by the jump at the gap's end
        frames = []
        if self.radar.spectrogram and self.mixture:
            for frame in self.radar.spectrogram.push(cells.z):
                self._spoilt_frames -= is_sound
                is_clean = is_sound and self._spoilt_frames < 0
                frames.append((frame, self.mixture.push(frame.points) if is_clean else {}))
        return Heard(cells, is_sound, frames)

    def _shaking(self, second: Second) -> Shaking | None:
        if not self._accelerometer or second.acceleration is None:
            return None
        return self._accelerometer.push(second.acceleration)

    def _located(self, seen: Observation, entry: Entry) -> Observation:
        track, targets = entry.track, None
        if track and (range_m := track.follower.range_m) is not None:
            target = Target(
                id=0, range_m=round(range_m, 2), rate_bpm=None, confidence=0, zone=entry.zone
            )
            if track.cluster and self.radar.array:
                x_m, y_m = track.position_m(track.cluster.rest)
                angle_deg = round(math.degrees(math.atan2(x_m, y_m)), 1)
                target = replace(
                    target, angle_deg=angle_deg, position_m=(round(x_m, 2), round(y_m, 2), 0.0)
                )
            targets = (target,)
        is_driving = bool(self._accelerometer and self._accelerometer.is_moving)
        evidence = seen.evidence and is_driving and replace(seen.evidence, is_driving=True)
        return replace(seen, targets=targets, zone=entry.zone, evidence=evidence or seen.evidence)

    def _problem(self) -> str | None:
        tracks = [entry.track for entry in self.tracks.entries.values() if entry.track]
        if self.tracks.is_full:
            return f"more than {MAX_TRACKS} people are in view, and some are not watched"
        proven = [track.cluster for track in tracks if track.cluster and track.cluster.is_kept]
        if any(one.rest.distance(other.rest) < 1 for one, other in combinations(proven, 2)):
            return "two people are too close to be told apart, and one may hide the other"
        if any(track.found and track.found.is_hum for track in tracks):
            return "mains hum folds onto breathing; change the sample rate, or shield the leads"
        known = self._known_noise
        for chest in (track.subject.chest for track in tracks if track.is_empty):
            if chest and known is not None and chest.noise > NOISIER * known[chest.cells[0]]:
                return "the empty scene is far noisier than at calibration; check power and leads"
        return self._accelerometer.problem if self._accelerometer else None
