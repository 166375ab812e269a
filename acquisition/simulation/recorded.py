"""Recorded epochs for a simulated participant to answer with."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.streams import Floats
from protocols.errors import UserError
from protocols.markers import Truth
from protocols.schema.signal import Epochs

_WINDOW_S = (0.2, 0.8)
_KEYS = ("X", "y", "ch_names", "sfreq", "tmin")
_CLASSES = {"correct": 0, "nontarget": 0, "non-target": 0, "0": 0, "error": 1, "target": 1, "1": 1}
_FILTERED_BELOW_HZ = 45
_REMEDY = (
    "Give MNE epochs (-epo.fif) with events named error and correct, or an .npz with X (trials, "
    "channels, times; microvolts), y (1 for an error, else 0), ch_names, sfreq and tmin."
)


@dataclass(frozen=True)
class Recording:
    """Epochs shaped (trials, channels, times), and how a run must cut them."""

    epochs_uv: Floats
    labels: NDArray[np.int_]
    channels: tuple[str, ...]
    times_s: Floats
    section: Epochs

    def resample(self, epoch: Floats, times_s: Floats) -> Floats:
        """A smooth curve through an epoch's samples, which levels off beyond its ends."""
        at = np.interp(times_s, self.times_s, np.arange(len(self.times_s)))
        near = np.floor(at).astype(int)[:, None] + np.arange(-2, 4)
        weights = np.sinc(at[:, None] - near) * np.sinc((at[:, None] - near) / 3)
        weights /= weights.sum(axis=1, keepdims=True)
        return np.asarray(np.sum(epoch[:, near.clip(0, len(self.times_s) - 1)] * weights, axis=2))


class Deck:
    """Deals each class in a shuffled order, and shuffles it again only when it runs out."""

    def __init__(self, recording: Recording, rng: np.random.Generator) -> None:
        self._recording, self._rng = recording, rng
        self._left: dict[int, list[int]] = {0: [], 1: []}

    def draw(self, truth: Truth | None) -> Floats:
        label = truth.label if truth else 0
        if not self._left[label]:
            trials = np.flatnonzero(self._recording.labels == label)
            self._left[label] = self._rng.permutation(trials).tolist()
        return np.asarray(self._recording.epochs_uv[self._left[label].pop()])


def fit_to_file(path: Path) -> tuple[Epochs, tuple[str, ...]]:
    """The epochs and channels that a run must use to get the file's epochs back."""
    recording = read_epochs(path)
    return recording.section, recording.channels


def read_epochs(path: Path) -> Recording:
    if not path.is_file():
        raise UserError(f"There is no file of recorded epochs at {path}. Check the path.")
    try:
        return (
            _read_mne(path) if path.name.lower().endswith((".fif", ".fif.gz")) else _read_npz(path)
        )
    except Exception as error:  # Damaged files make zipfile, zlib and MNE raise almost anything.
        raise UserError(f"Cannot answer with the epochs in {path}: {error}. {_REMEDY}") from error


def _read_npz(path: Path) -> Recording:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is neither an .npz nor a .fif file")
        file.seek(0)
        arrays = np.load(file, allow_pickle=False)
        if missing := [key for key in _KEYS if key not in arrays]:
            raise ValueError(f"it lacks {', '.join(missing)}")
        epochs, labels, names, rate_hz, first_s = (arrays[key] for key in _KEYS)
    channels = tuple(names.astype(str).ravel().tolist())
    return _checked(epochs, labels, channels, rate_hz.item(), first_s.item(), filtered=True)


def _read_mne(path: Path) -> Recording:
    import mne

    epochs = mne.read_epochs(path, verbose="error").pick("eeg", exclude="bads")
    label_of = {
        code: _CLASSES[tag]
        for name, code in epochs.event_id.items()
        for tag in name.lower().split("/")
        if tag in _CLASSES
    }
    if len(set(label_of.values())) < 2:
        raise ValueError(f"its events are named {', '.join(epochs.event_id)}")
    known = np.isin(epochs.events[:, 2], list(label_of))
    labels = np.array([label_of[code] for code in epochs.events[known, 2]])
    rate_hz, low_hz, high_hz = (epochs.info[key] for key in ("sfreq", "highpass", "lowpass"))
    # An amplifier's own wide band is in every file, and does not count.
    filtered = high_hz <= _FILTERED_BELOW_HZ and (low_hz > 0 or high_hz < rate_hz / 2)
    epochs_uv = epochs.get_data()[known] * 1e6
    if not filtered:
        # An offset would enter the stream as a step, and ring in the run's filter.
        epochs_uv -= epochs_uv.mean(axis=2, keepdims=True)
    return _checked(epochs_uv, labels, tuple(epochs.ch_names), rate_hz, epochs.tmin, filtered)


def _checked(
    epochs: NDArray[Any],
    labels: NDArray[Any],
    channels: tuple[str, ...],
    rate_hz: float,
    first_s: float,
    filtered: bool,
) -> Recording:
    if epochs.ndim != 3 or labels.shape != epochs.shape[:1] or len(channels) != epochs.shape[1]:
        raise ValueError(
            f"epochs of shape {epochs.shape} do not go with {labels.size} labels "
            f"and {len(channels)} channel names"
        )
    if set(labels.tolist()) != {0, 1}:
        raise ValueError("its labels must be 0 and 1, and hold both")
    if not np.isfinite(epochs).all():
        raise ValueError("some samples are NaN or infinite")
    if not (0 < rate_hz < math.inf and math.isfinite(first_s)):
        raise ValueError(f"its rate is {rate_hz} Hz and its first time {first_s} s")
    times_s = first_s + np.arange(epochs.shape[2]) / rate_hz
    inside_s = times_s[(times_s > _WINDOW_S[0] - 1e-6) & (times_s < _WINDOW_S[1] + 1e-6)]
    if len(inside_s) < 2:
        raise ValueError("its epochs do not reach into 0.2 to 0.8 s (are its times in seconds?)")
    window_s = (round(float(inside_s[0]), 12), round(float(inside_s[-1]), 12))
    section = Epochs(band_hz=None if filtered else (1, 10), window_s=window_s, rate_hz=rate_hz)
    return Recording(epochs.astype(float), labels.astype(int), channels, times_s, section)
