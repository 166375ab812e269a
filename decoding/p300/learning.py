"""Selecting with no calibration, by expectation-maximisation (after Kindermans et al. 2012)."""

from collections import deque

import numpy as np

from decoding.estimators.decoder import Decoder, checked_epochs, columns
from decoding.estimators.lda import ledoit_wolf
from decoding.layout import Bools, Examples, Floats
from decoding.p300.posterior import Posterior, closing_level, posterior
from decoding.p300.recalibration import MOST_FLASHES
from decoding.p300.selector import Reading, Selection
from decoding.p300.stepwise import binned
from decoding.p300.tally import Tally
from decoding.transfer.pooling import join


class LearningSelector:
    """Learns the response to a target from the selections themselves, and rereads them all."""

    def __init__(
        self,
        covers: Bools,
        cut: Decoder,
        rng: np.random.Generator,
        repetitions: int,
        threshold: float,
    ) -> None:
        self._covers, self._layout, self._rng = covers, cut.layout, rng
        self._repetitions, self._threshold = repetitions, threshold
        self.channels = cut.channels
        self._cut = cut.layout.rows(cut.channels), columns(cut.layout, cut.window_s)
        self._open: deque[tuple[int, Tally]] = deque()
        self._readings: list[int | None] = []
        self.begin(None)

    def begin(self, prior: Floats | None) -> None:
        self._tally = Tally(self._covers, self._repetitions, prior, self._rng)
        self._posterior = Posterior(self._tally, self._threshold)

    def next_flash(self) -> int | None:
        return None if self._tally.spent else self._tally.ask()

    def observe(self, flash: int, epoch: Floats | None) -> Reading:
        self._tally.see(flash, epoch, 0.0)
        return self._posterior.reading()

    def finish(self) -> Selection:
        self._readings.append(None)
        if not self._tally.valid:
            return Selection(None, 0.0, tuple(self._readings))
        self._open.append((len(self._readings) - 1, self._tally))
        while sum(len(tally.valid) for _, tally in list(self._open)[1:]) >= MOST_FLASHES:
            self._open.popleft()
        beliefs = self._learn([tally for _, tally in self._open])[:, :-1]
        for (index, _), belief in zip(self._open, beliefs, strict=True):
            sure = belief.max() >= closing_level(self._threshold)
            self._readings[index] = int(belief.argmax()) if sure else None
        return Selection(self._readings[-1], float(beliefs[-1].max()), tuple(self._readings))

    def examples(self) -> Examples:
        shape = (0, len(self._layout.channels), len(self._layout.times_s))
        read = [(tally, self._readings[index]) for index, tally in self._open]
        sets = [tally.labelled(option) for tally, option in read if option is not None]
        return join([Examples(np.empty(shape), np.empty(0, int), np.empty(0, int)), *sets])

    def _learn(self, tallies: list[Tally]) -> Floats:
        epochs = checked_epochs(np.concatenate([t.epochs() for t in tallies]), self._layout)
        epochs = epochs[:, self._cut[0], self._cut[1]]
        scales = 1.48 * np.median(abs(epochs), axis=(0, 2))[:, None] + 1e-9
        features = binned((epochs / scales).clip(-4, 4), 3).reshape(len(epochs), -1)
        features -= features.mean(axis=0)
        white = np.linalg.solve(np.linalg.cholesky(ledoit_wolf(features)), features.T).T
        parts = np.split(white, np.cumsum([len(t.valid) for t in tallies])[:-1])
        sums = np.array([self._covers[t.valid].T @ p for t, p in zip(tallies, parts, strict=True)])
        counts = np.array([self._covers[t.valid].sum(axis=0) for t in tallies])
        priors = np.array([t.prior for t in tallies])
        beliefs: Floats = self._rng.dirichlet(np.ones(priors.shape[1] + 1) / 10, len(tallies))
        for _ in range(30):
            own = np.einsum("sk,skf->sf", beliefs[:, :-1], sums)
            waves = (own.sum(axis=0) - own) / (counts.mean(axis=1).sum() + 200)
            evidence = np.einsum("sf,skf->sk", waves, sums)
            beliefs = posterior(priors, evidence - counts * np.sum(waves**2, axis=1)[:, None] / 4)
        return np.asarray(beliefs)
