"""A scene as a CW or low-IF radar sees it."""

import math

import numpy as np

from ..source import SPEED_OF_LIGHT_M_S, Samples
from .body import Body
from .scene import Scene
from .wander import Floats, Wander

FAN_SWING_RAD = 1.2
CURTAIN_SWING_M = 0.01
PHASE_NOISE_HZ = (0.005, 20.0)


class CwRenderer:
    def __init__(self, scene: Scene, bodies: list[Body], rng: np.random.Generator) -> None:
        self._scene, self._bodies, self._rng = scene, bodies, rng
        self._angles = np.exp(2j * np.pi * rng.random(4))
        self._drift = Wander(rng, 1e-4, 4e-3, 2)
        self._flicker = Wander(rng, 0.005, 0.3, 2, sines=40)
        self._vibration = Wander(rng, 4, 14, 1, sines=60)
        self._curtain = Wander(rng, 0.04, 0.7, 3, sines=250)
        self._coupling: Samples | None = None
        self._jitter = Wander(
            np.random.default_rng([scene.seed, 78]), *PHASE_NOISE_HZ, 1, sines=400
        )

    def render(self, t: Floats) -> Samples:
        radar = self._scene.radar
        noise_rms = 10 ** (-radar.snr_db / 20)
        jitter = self._jitter_rad_s(t)
        z: Samples = (self._echoes(t, jitter) + self.leakage(t)) * np.exp(
            -1j * jitter * radar.delay_s
        )
        if radar.if_hz:
            z = z * np.exp(2j * np.pi * radar.if_hz * t) + 0.5 * self._angles[3]
        z += noise_rms * np.sqrt(0.5) * self._rng.normal(size=2 * len(t)).view(np.complex128)
        z += 0.1 * noise_rms * ((1, 1j) @ self._flicker.at(t))
        z += radar.hum * (1 + 0.7j) * np.sin(2 * np.pi * radar.mains_hz * t)
        skewed = z * np.exp(1j * np.radians(radar.phase_error_deg))
        z = z.real + 1j * radar.gain_ratio * skewed.imag
        if radar.ac_corner_hz:
            z = self._ac_couple(z)
        return (z if radar.is_complex else z.real)[:, None]

    def leakage(self, t: Floats) -> Samples:
        radar = self._scene.radar
        wander = 1 + radar.drift * ((1, 1j) @ self._drift.at(t))
        result: Samples = radar.leakage * self._angles[0] * wander
        return result

    def _jitter_rad_s(self, t: Floats) -> Floats | float:
        """Of the oscillator's frequency. An echo's phase is off by this times its delay."""
        density = 2 * 10 ** (self._scene.radar.phase_noise_db / 10)  # of both sidebands
        low_hz, high_hz = PHASE_NOISE_HZ
        rms = 2 * math.pi * math.sqrt(density * math.log(high_hz / low_hz))
        return rms and rms * self._jitter.at(t)[0]

    def _echoes(self, t: Floats, jitter: Floats | float) -> Samples:
        clutter, k = self._scene.clutter, self._scene.radar.radians_per_m
        z = np.zeros(len(t), np.complex128)
        shake_m = 1e-3 * clutter.vibration_mm * self._vibration.at(t) if clutter.vibration_mm else 0
        for person, body in zip(self._scene.people, self._bodies, strict=True):
            amplitude, moved_m = body.at(t)
            range_m = self._scene.radar.range_m(person.position_m) + moved_m + shake_m
            z += (amplitude * np.exp(-1j * (k + 2 * jitter / SPEED_OF_LIGHT_M_S) * range_m)).sum(
                axis=0
            )
        if clutter.vibration_mm:
            z += 0.2 * np.exp(-1j * k * shake_m).ravel()  # the seat shakes too
        if clutter.fan:
            blades = FAN_SWING_RAD * np.sin(2 * np.pi * clutter.fan_hz * t)
            z += clutter.fan * self._angles[1] * np.exp(1j * blades)
        if clutter.curtain:
            folds = np.exp(1j * k * CURTAIN_SWING_M * self._curtain.at(t))
            z += clutter.curtain * self._angles[2] * folds.mean(axis=0)
        return z

    def _ac_couple(self, z: Samples) -> Samples:
        from scipy.signal import lfilter  # slow to import, and few scenes need it

        radar = self._scene.radar
        pole = np.exp(-2 * np.pi * radar.ac_corner_hz / radar.sample_rate_hz)
        state = -pole * z[:1] if self._coupling is None else self._coupling
        coupled: Samples
        coupled, self._coupling = lfilter([pole, -pole], [1, -pole], z, zi=state)
        return coupled
