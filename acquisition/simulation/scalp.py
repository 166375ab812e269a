"""The EEG channels, sample by sample: from the model of a person, or from recorded epochs."""

from pathlib import Path

import numpy as np

from acquisition.simulation.background import (
    Background,
    blocks,
    one_over_f,
    resting,
    with_artefacts,
)
from acquisition.simulation.head import EOG, Montage
from acquisition.simulation.participant import Participant, person_of
from acquisition.simulation.recorded import FADE_S, MARGIN_S, Deck, read_epochs
from acquisition.simulation.track import Track
from acquisition.simulation.waves import blink
from protocols.markers import Marker
from protocols.schema.simulation import Simulation


class ModelScalp:
    """A simulated person's background, artefacts and responses."""

    def __init__(
        self,
        settings: Simulation,
        seed: int,
        task: str,
        start_s: float,
        mains_hz: float,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._person = settings, person_of(settings, seed)
        resting_rng, artefact_rng, self._rng = rng.spawn(3)
        montage, rate_hz = Montage(settings.channels), true_rate_hz(settings)
        self.labels = montage.labels
        self.types = ("EEG",) * len(settings.channels) + ("EOG",) * len(EOG)
        source = blocks(resting(self._person, montage), rate_hz, resting_rng)
        source = with_artefacts(
            source, blink(montage), settings.blinks_per_min, mains_hz, rate_hz, artefact_rng
        )
        self.track = Track(source, start_s, rate_hz)
        self.begin(task, start_s)

    def begin(self, task: str, at_s: float) -> None:
        self._participant = Participant(self._settings, self._person, task, self._rng)
        self._began_s = at_s

    def answer(self, marker: Marker, onset_s: float) -> None:
        direction = marker.data.get("direction") or (0, 0)
        for wave in self._participant.respond(marker.truth, direction, onset_s - self._began_s):
            first, times_s = self.track.span(onset_s, 0, wave.length_s)
            self.track.lay(first, wave.at(times_s))


class RecordedScalp:
    """Recorded epochs, each in its place after an onset, with noise of their size in between."""

    def __init__(
        self, path: Path, settings: Simulation, start_s: float, rng: np.random.Generator
    ) -> None:
        self._file = read_epochs(path)
        noise_rng, deck_rng = rng.spawn(2)
        self._deck = Deck(self._file, deck_rng)
        self.labels = self._file.channels
        self.types = ("EEG",) * len(self.labels)
        sizes_uv = np.median(self._file.epochs_uv.std(axis=2), axis=0)
        filler = Background(
            np.diag(sizes_uv),
            lambda hz: np.tile(one_over_f(hz) * ((hz >= 1) & (hz <= 10)), (len(sizes_uv), 1)),
        )
        rate_hz = true_rate_hz(settings)
        self.track = Track(blocks(filler, rate_hz, noise_rng), start_s, rate_hz)

    def begin(self, task: str, at_s: float) -> None:
        """A recording is the same in every task."""

    def answer(self, marker: Marker, onset_s: float) -> None:
        first_s, last_s = self._file.section.window_s
        from_s, to_s = first_s - MARGIN_S, last_s + MARGIN_S
        first, times_s = self.track.span(onset_s, from_s - FADE_S, to_s + FADE_S)
        corners_s = (from_s - FADE_S, from_s, to_s, to_s + FADE_S)
        share = np.interp(times_s, corners_s, (0, 1, 1, 0))[:, None]
        epoch_uv = self._file.resample(self._deck.draw(marker.truth), times_s)
        self.track.lay(first, share * epoch_uv.T, keep=1 - share)


def true_rate_hz(settings: Simulation) -> float:
    return settings.rate_hz * settings.faults.rate_ratio
