"""Who is in the chair: the components of their responses, and their resting EEG."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from protocols.markers import Event

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Component:
    """A Gaussian bump in time from one dipole. `size` is its peak at the electrode `site`."""

    name: str
    latency_s: float
    width_s: float
    size: float
    site: str
    source: Vector
    moment: Vector


_CINGULATE = ("FCz", (0, 0.20, 0.52), (0, 0.3, 0.95))
_MID_CINGULATE = ("FCz", (0, 0.12, 0.54), (0, 0.2, 0.98))
_PARIETAL = ("Pz", (0, -0.22, 0.42), (0, -0.5, 0.87))
_OCCIPITAL = ("Oz", (0, -0.62, 0.22), (0, -0.95, 0.3))
_LEFT_VISUAL = ("PO7", (-0.38, -0.52, 0.2), (-0.5, -0.8, 0.3))
_RIGHT_VISUAL = ("PO8", (0.38, -0.52, 0.2), (0.5, -0.8, 0.3))

# What every stimulus evokes, in microvolts.
_SEEING = (
    Component("P1", 0.105, 0.018, 2.0, *_OCCIPITAL),
    Component("N1", 0.165, 0.024, -2.5, *_OCCIPITAL),
    Component("P2", 0.230, 0.040, 1.5, "Cz", (0, 0, 0.4), (0, 0, 1)),
)
# What an error or a target adds, in proportion (Iturrate 2014, sections 3.3.1 and 4.3.1).
_JUDGING = {
    Event.ACTION: (
        Component("P2", 0.200, 0.020, 0.25, *_CINGULATE),
        Component("N2", 0.250, 0.024, -0.5, *_CINGULATE),
        Component("P3", 0.320, 0.036, 1.0, *_MID_CINGULATE),
        Component("N4", 0.480, 0.055, -0.9, *_CINGULATE),
    ),
    Event.FLASH: (
        Component("N2", 0.210, 0.028, -0.35, *_LEFT_VISUAL),
        Component("N2", 0.210, 0.028, -0.35, *_RIGHT_VISUAL),
        Component("P3", 0.340, 0.060, 1.0, *_PARIETAL),
    ),
}
# Tasks move latencies and leave sizes alone (sections 3.3.1, 4.3.2 and 5.3.1).
_TASK_DELAYS_MS = {
    "triangle": {"P2": -15, "N2": -15, "P3": -20, "N4": -50},
    "grid": {"P3": 70, "N4": 30},
    "robot_arm": {"P2": 60, "N2": 60, "P3": 60, "N4": 60},
    "matrix3d": {"N2": 40, "P3": 40},
}
_PERSON_SD_S = 0.03
_PERSON_IN_TASK_SD_S = 0.015


@dataclass(frozen=True)
class Person:
    """Everything that stays the same from run to run follows from `seed`."""

    seed: int

    @property
    def background_uv(self) -> float:
        """Standard deviation of the 1/f background from 1 to 10 Hz, at a typical electrode."""
        return float(5 * np.exp(0.2 * self._normal("background", 1)[0]))

    @property
    def alpha_uv(self) -> float:
        """Standard deviation of the alpha rhythm over the back of the head."""
        return float(5 * np.exp(0.4 * self._normal("alpha", 2)[0]))

    @property
    def alpha_hz(self) -> float:
        return 10 + 0.8 * self._normal("alpha", 2)[1]

    def seeing(self) -> tuple[Component, ...]:
        """The response to any stimulus."""
        return self._own("seeing", _SEEING)

    def judging(self, event: Event, task: str) -> tuple[Component, ...]:
        """The error potential (for actions) or the P300 (for flashes) in a task."""
        delays_ms = _TASK_DELAYS_MS.get(task, {})
        own_s = _PERSON_SD_S * self._normal(f"{event.value} latency", 1)[0]
        own_s += _PERSON_IN_TASK_SD_S * self._normal(f"{event.value} in {task}", 1)[0]
        return tuple(
            replace(part, latency_s=part.latency_s + own_s + delays_ms.get(part.name, 0) / 1000)
            for part in self._own(event.value, _JUDGING[event])
        )

    def generator(self, trait: str) -> np.random.Generator:
        """The same numbers for the same person and trait, whatever else has been drawn."""
        return np.random.default_rng([self.seed, zlib.crc32(trait.encode())])

    def _normal(self, trait: str, count: int) -> list[float]:
        return [float(z) for z in self.generator(trait).normal(size=count).clip(-2, 2)]

    def _own(self, trait: str, typical: tuple[Component, ...]) -> tuple[Component, ...]:
        moved, tilted = self._normal(f"{trait} source", 3), self._normal(f"{trait} moment", 3)
        parts = []
        for index, part in enumerate(typical):
            late, wide, large = self._normal(f"{trait} {index}", 3)
            parts.append(
                replace(
                    part,
                    latency_s=part.latency_s + 0.008 * late,
                    width_s=part.width_s * (1 + 0.1 * wide),
                    size=part.size * (1 + 0.2 * large),
                    source=_nudged(part.source, moved, 0.03),
                    moment=_nudged(part.moment, tilted, 0.12),
                )
            )
        return tuple(parts)


def _nudged(vector: Vector, by: list[float], scale: float) -> Vector:
    return (vector[0] + scale * by[0], vector[1] + scale * by[1], vector[2] + scale * by[2])
