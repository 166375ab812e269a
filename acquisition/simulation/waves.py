"""Passing signals in continuous time: responses, blinks and glances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.simulation.head import Montage
from acquisition.simulation.person import Component
from acquisition.streams import Floats

BLINK_S = 0.6
_BLINK_UV = 180.0
_BLINK_WIDTH_S = 0.06
_RIGHT_UV_PER_DEG = 16.0
_UP_UV_PER_DEG = 12.0


@dataclass(frozen=True)
class Wave:
    """Time courses (times, parts) by scalp patterns (parts, channels), from 0 to `length_s`."""

    courses: Callable[[Floats], Floats]
    patterns_uv: Floats
    length_s: float

    def at(self, times_s: Floats) -> Floats:
        """Microvolts, shaped (times, channels)."""
        return self.courses(times_s) @ self.patterns_uv


class Response:
    """Components as a montage sees them."""

    def __init__(self, components: Sequence[Component], montage: Montage) -> None:
        self._latencies_s = np.array([part.latency_s for part in components])
        self._widths_s = np.array([part.width_s for part in components])
        self._leads = montage.lead_field(np.array([part.source for part in components]))
        self._moments = np.array([_sized_moment(part) for part in components])

    def wave(self, size: float = 1, delay_s: float = 0, tilt_rad: float = 0) -> Wave:
        """One instance. `tilt_rad` leans the dipoles towards the nose."""
        cos, sin = np.cos(tilt_rad), np.sin(tilt_rad)
        moments = self._moments @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
        patterns_uv = size * np.einsum("pd,pdc->pc", moments, self._leads)
        return _bumps(self._latencies_s + delay_s, self._widths_s, patterns_uv)


def _sized_moment(part: Component) -> Floats:
    lead = Montage([part.site]).lead_field(np.array([part.source]))[0, :, 0]
    return np.asarray(np.array(part.moment) * part.size / (lead @ part.moment))


def _bumps(centres_s: Floats, widths_s: Floats, patterns_uv: Floats) -> Wave:
    def courses(times_s: Floats) -> Floats:
        return np.exp(-0.5 * ((times_s[:, None] - centres_s) / widths_s) ** 2)

    return Wave(courses, patterns_uv, float(np.max(centres_s + 5 * widths_s)))


def blink(montage: Montage) -> Wave:
    """One blink, which lasts `BLINK_S`."""
    centre_s, width_s = np.array([BLINK_S / 2]), np.array([_BLINK_WIDTH_S])
    return _bumps(centre_s, width_s, _BLINK_UV * montage.blink[None])


def glance(montage: Montage, right_deg: float, up_deg: float, latency_s: float) -> Wave:
    """A saccade, after which the eyes' potential sinks back to rest."""

    def courses(times_s: Floats) -> Floats:
        since_s = times_s[:, None] - latency_s
        return np.asarray((1 + np.tanh(since_s / 0.012)) / 2 * np.exp(-since_s.clip(0) / 0.8))

    pattern_uv = right_deg * _RIGHT_UV_PER_DEG * montage.look_right
    pattern_uv = pattern_uv + up_deg * _UP_UV_PER_DEG * montage.look_up
    return Wave(courses, pattern_uv[None], 6.0)
