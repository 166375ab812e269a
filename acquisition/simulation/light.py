"""The light sensor on the screen's patch, behind the amplifier's anti-alias filter."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from acquisition.simulation.track import Track
from acquisition.streams import Floats
from protocols.schema.simulation import Faults

PULSE_S = 0.05
EDGE_SAMPLES = 3
"""How far an edge reaches to either side of its half height."""

_DARK_UV = 100.0
_LIT_UV = 2000.0
_NOISE_UV = 5.0
_HUM_UV = 500.0
_COUPLING_S = 0.1
_BACKLIGHT_HZ = 200
# The anti-alias filter is a Gaussian with its delay taken out: 27 dB down at half the rate.
_BLUR_SAMPLES = 0.8
_STEP_AT = np.linspace(-EDGE_SAMPLES, EDGE_SAMPLES, 241)
_STEP = np.array([(1 + math.erf(at / _BLUR_SAMPLES / math.sqrt(2))) / 2 for at in _STEP_AT])


class LightSensor:
    """One channel, on `track`."""

    def __init__(
        self,
        faults: Faults,
        start_s: float,
        rate_hz: float,
        mains_hz: float,
        rng: np.random.Generator,
    ) -> None:
        self._faults = faults
        hum_uv = _HUM_UV * ("humming" in faults.light)
        self.track = Track(_darkness(rate_hz, mains_hz, hum_uv, rng), start_s, rate_hz)
        for at_s in faults.stray_pulse_at_s:
            self._lay(start_s + at_s, PULSE_S)

    def pulse(self, onset_s: float, length_s: float) -> None:
        off_s = self._faults.sensor_off_at_s
        if off_s is None or onset_s < self.track.start_s + off_s:
            self._lay(onset_s, length_s)

    def _lay(self, onset_s: float, length_s: float) -> None:
        edge_s = EDGE_SAMPLES / self.track.rate_hz
        tail_s = 8 * _COUPLING_S if "ac-coupled" in self._faults.light else edge_s
        first, times_s = self.track.span(onset_s, -edge_s, length_s + tail_s)
        lit = np.zeros(len(times_s))
        for on_s, off_s in self._lit_spans(onset_s, length_s):
            lit += self._step(times_s - on_s) - self._step(times_s - off_s)
        sign = -1 if "inverted" in self._faults.light else 1
        self.track.lay(first, sign * _LIT_UV * lit[:, None])

    def _lit_spans(self, onset_s: float, length_s: float) -> list[tuple[float, float]]:
        if "chopped" not in self._faults.light:
            return [(0, length_s)]
        period_s = 1 / _BACKLIGHT_HZ
        starts_s = np.arange(-(onset_s % period_s), length_s, period_s)
        return [(max(on_s, 0), np.clip(on_s + 0.6 * period_s, 0, length_s)) for on_s in starts_s]

    def _step(self, since_s: Floats) -> Floats:
        step = np.interp(since_s * self.track.rate_hz, _STEP_AT, _STEP, left=0, right=1)
        if "ac-coupled" in self._faults.light:
            step *= np.exp(-since_s.clip(0) / _COUPLING_S)
        return np.asarray(step)


def _darkness(
    rate_hz: float, mains_hz: float, hum_uv: float, rng: np.random.Generator
) -> Iterator[Floats]:
    count = 1024
    for first in itertools.count(0, count):
        hum = np.sin(2 * np.pi * mains_hz * (first + np.arange(count)) / rate_hz)
        yield (rng.normal(_DARK_UV, _NOISE_UV, count) + hum_uv * hum)[:, None]
