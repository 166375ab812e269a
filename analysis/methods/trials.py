"""Epochs for analysis: filtered with no delay, and cut at each onset's fraction of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal

from analysis.runs.continuous import Continuous
from analysis.runs.run import SavedRun, labels_of
from decoding.layout import Bools, Floats, Ints, Layout
from protocols.errors import UserError

BAND_HZ = (1.0, 10.0)
WINDOW_S = (-0.2, 1.0)
RATE_HZ = 100.0
TIMES_S = np.arange(round(WINDOW_S[0] * RATE_HZ), round(WINDOW_S[1] * RATE_HZ) + 1) / RATE_HZ
SITES = {"errp": "FCz", "p300": "Pz"}
_HIGHEST_HZ = 40.0
_ARTEFACT_UV, _ARTEFACT_TIMES = 100.0, 2.5


@dataclass(frozen=True, eq=False)
class Trials:
    """The whole and clean epochs of known class, at `TIMES_S`, without the bad channels."""

    paradigm: str
    layout: Layout
    epochs_uv: Floats
    """Shape (trials, channels, times), less the mean before the onset."""
    table: pd.DataFrame
    """Their rows of the tidy trial table."""
    rejected: int = 0
    """How many others were left out for their size."""

    @property
    def labels(self) -> Ints:
        return labels_of(self.table).astype(int)

    @property
    def comparable(self) -> bool:
        """Whether each class has enough trials for a mean and its error."""
        return bool(self.layout.eeg) and int(np.bincount(self.labels, minlength=2).min()) >= 3

    @property
    def site(self) -> str:
        """The channel at which the potential is usually shown, or the nearest that there is."""
        return self.layout.nearest([SITES[self.paradigm]])[0]

    def at(self, names: Sequence[str]) -> Floats:
        """The mean of some channels, as (trials, times)."""
        return np.asarray(self.epochs_uv[:, self.layout.rows(names)].mean(axis=1), float)

    def means_uv(self) -> Floats:
        """Shape (classes, channels, times)."""
        labels = self.labels
        return np.array([self.epochs_uv[labels == k].mean(axis=0, dtype=float) for k in (0, 1)])

    def where(self, chosen: Bools) -> "Trials":
        return replace(self, epochs_uv=self.epochs_uv[chosen], table=self.table[chosen])

    def only(self, names: Sequence[str]) -> "Trials":
        eog = tuple(name for name in self.layout.eog if name in names)
        layout = Layout(tuple(names), self.layout.times_s, eog)
        return replace(self, layout=layout, epochs_uv=self.epochs_uv[:, self.layout.rows(names)])


def check_band(band_hz: tuple[float, float]) -> None:
    if not 0 < band_hz[0] < band_hz[1] <= _HIGHEST_HZ:
        raise UserError(
            f"The band cannot be {band_hz[0]:g} to {band_hz[1]:g} Hz. Give the lower edge, above "
            f"0, and then the higher one, at most {_HIGHEST_HZ:g}."
        )


def cut(run: SavedRun, eeg: Continuous, band_hz: tuple[float, float] = BAND_HZ) -> Trials:
    """Butterworth filters, forwards and backwards. The reference stays as it was recorded."""
    if band_hz[1] >= eeg.rate_hz / 2:
        raise UserError(f"{run.path} holds nothing above {eeg.rate_hz / 2:g} Hz. Lower the band.")
    places, bads = eeg.onsets(run.trials), eeg.bads
    kept = eeg.whole(places, WINDOW_S) & np.isfinite(labels_of(run.trials))
    kept &= np.asarray(run.trials["valid"])
    kinds = {n: k for n, k in zip(eeg.names, eeg.kinds, strict=True) if n not in bads}
    names = tuple(name for name, kind in kinds.items() if kind in ("eeg", "eog"))
    layout = Layout(names, tuple(TIMES_S.tolist()), tuple(n for n in names if kinds[n] == "eog"))
    wanted = places[kept, None] + TIMES_S * eeg.rate_hz
    left = np.minimum(wanted.astype(int), len(eeg.lost) - 2)
    sections = np.vstack(
        [
            signal.butter(2, band_hz[0], "highpass", fs=eeg.rate_hz, output="sos"),
            signal.butter(4, band_hz[1], "lowpass", fs=eeg.rate_hz, output="sos"),
        ]
    )
    epochs_uv = np.empty((len(wanted), len(names), len(TIMES_S)), np.float32)
    for k, name in enumerate(names if len(wanted) else ()):
        row = signal.sosfiltfilt(sections, eeg.values[eeg.names.index(name)].astype(float))
        epochs_uv[:, k] = row[left] + (row[left + 1] - row[left]) * (wanted - left)
    epochs_uv -= epochs_uv[..., TIMES_S < 0].mean(axis=2, keepdims=True)
    trials = Trials(run.paradigm, layout, epochs_uv, run.tidy(run.trials)[kept])
    if not (len(wanted) and layout.eeg):
        return trials
    swings_uv = np.ptp(epochs_uv, axis=2)[:, layout.rows(layout.eeg)].max(axis=1)
    clean = swings_uv <= max(_ARTEFACT_UV, _ARTEFACT_TIMES * float(np.median(swings_uv)))
    return replace(trials.where(clean), rejected=int((~clean).sum()))


def pooled(sets: Sequence[Trials]) -> Trials:
    """One after the other, on the channels that all have. A set that lacks most is left out."""
    most = max(len(each.layout.eeg) for each in sets)
    sets = [each for each in sets if 2 * len(each.layout.eeg) >= most]
    if len(sets) == 1:
        return sets[0]
    names = [n for n in sets[0].layout.channels if all(n in s.layout.channels for s in sets)]
    parts = [each.only(names) for each in sets]
    return replace(
        parts[0],
        epochs_uv=np.concatenate([part.epochs_uv for part in parts]),
        table=pd.concat([part.table for part in parts], ignore_index=True),
        rejected=sum(part.rejected for part in parts),
    )
