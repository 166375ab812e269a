"""A person at a task: what each stimulus evokes."""

import math
from collections.abc import Sequence

import numpy as np

from acquisition.simulation.accuracy import response_size_uv
from acquisition.simulation.attention import JITTER_S, Attention
from acquisition.simulation.head import Montage
from acquisition.simulation.person import Person
from acquisition.simulation.waves import Response, Wave, glance
from protocols.markers import STIMULI, Event, Truth
from protocols.schema.simulation import Simulation

_MOST_DRIFT = 3
_DRIFT_DELAY_S = 0.04
_DRIFT_SIZE = 0.8
_DRIFT_TILT_RAD = math.radians(20)


def person_of(settings: Simulation, seed: int) -> Person:
    return Person(seed if settings.participant is None else settings.participant)


class Participant:
    """Answers the stimuli of one run, in order. Times count from the start of the run."""

    def __init__(
        self, settings: Simulation, person: Person, task: str, rng: np.random.Generator
    ) -> None:
        self._settings, self._person, self._task, self._rng = settings, person, task, rng
        self._montage = Montage(settings.channels)
        self._attention = Attention(rng)
        self._seeing = Response(person.seeing(), self._montage).wave()
        self._judging = {
            event: Response(person.judging(event, task), self._montage) for event in STIMULI
        }

    def respond(self, truth: Truth | None, direction: Sequence[float], at_s: float) -> list[Wave]:
        """Waves that start when the stimulus is seen. `direction` is (right, up)."""
        waves = [self._seeing]
        size = self._attention.size(truth, at_s)
        delay_s, gaze_s = self._rng.normal((0, 0.22), (JITTER_S, 0.03))
        if truth is not None and size:
            waves.append(self.judgement(truth, size, delay_s, at_s))
        if any(direction):
            right_deg, up_deg = (self._settings.gaze_deg * part for part in direction)
            waves.append(glance(self._montage, right_deg, up_deg, gaze_s))
        return waves

    def judgement(self, truth: Truth, size: float, delay_s: float, at_s: float) -> Wave:
        """The error potential or, for the truth of a flash, the P300."""
        event = Event.ACTION if truth in (Truth.ERROR, Truth.CORRECT) else Event.FLASH
        size_uv = response_size_uv(self._person, event, self._task, self._settings.accuracy)
        drift = min(self._settings.drift_per_hour * max(at_s, 0) / 3600, _MOST_DRIFT)
        return self._judging[event].wave(
            size * size_uv * _DRIFT_SIZE**drift,
            delay_s + self._settings.latency_shift_ms / 1000 + drift * _DRIFT_DELAY_S,
            drift * _DRIFT_TILT_RAD,
        )
