"""Amplitudes and latencies of the components, in averages and in single trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from analysis.methods.trials import RATE_HZ, TIMES_S, Trials
from decoding.layout import Floats
from protocols.errors import UserError

REGIONS = {"errp": ("Fz", "FCz", "Cz"), "p300": ("P3", "Pz", "P4")}
_P3_S = {"errp": (0.22, 0.55), "p300": (0.25, 0.6)}
_N2_WITHIN_S, _N4_WITHIN_S = 0.16, 0.3
_SINGLE_TRIAL = {"errp": ((0.32, 0.6), -1), "p300": ((0.25, 0.6), 1)}
_SMOOTHED_TRIALS = 50


@dataclass(frozen=True)
class Peak:
    component: str
    latency_ms: float
    amplitude_uv: float


@dataclass(frozen=True)
class SortedTrials:
    """The errors or targets at one channel, in the order of their peak's latency."""

    channel: str
    times_s: Floats
    latencies_ms: Floats
    amplitudes_uv: Floats
    image_uv: Floats
    """Shape (trials, times), as a moving mean over `smoothed` trials."""
    smoothed: int


def find_peaks(difference_uv: Floats, paradigm: str) -> list[Peak]:
    """The P3 is the highest point. N2 and N4 are sought around it, since tasks move all three."""
    p3 = Peak("P3", *_extreme(difference_uv, _P3_S[paradigm], 1))
    if paradigm == "p300":
        return [p3]
    at_s = p3.latency_ms / 1000
    n2 = Peak("N2", *_extreme(difference_uv, (at_s - _N2_WITHIN_S, at_s), -1))
    return [n2, p3, Peak("N4", *_extreme(difference_uv, (at_s, at_s + _N4_WITHIN_S), -1))]


def peak_table(trials: Trials, channels: Sequence[str] | None = None) -> pd.DataFrame:
    """The peaks of the difference wave, averaged over `channels` (Iturrate 2014, 3.2.3)."""
    if absent := [name for name in channels or () if name not in trials.layout.channels]:
        raise UserError(
            f"There is no usable channel {absent[0]}. Choose among {', '.join(trials.layout.eeg)}."
        )
    names = channels or trials.layout.nearest(REGIONS[trials.paradigm])
    waves, labels = trials.at(names), trials.labels
    difference_uv = waves[labels == 1].mean(axis=0) - waves[labels == 0].mean(axis=0)
    table = pd.DataFrame(map(vars, find_peaks(difference_uv, trials.paradigm)))
    return table.assign(channels=" ".join(names), trials=len(labels))


def sort_by_latency(waves_uv: Floats, paradigm: str, channel: str) -> SortedTrials:
    """By each error's lowest point from 320 to 600 ms (Iturrate 2014, 3.2.3), or a target's P3."""
    found = np.array([_extreme(wave, *_SINGLE_TRIAL[paradigm]) for wave in waves_uv])
    order = np.argsort(found[:, 0], kind="stable")
    smoothed = int(np.clip(len(order) // 8, 1, _SMOOTHED_TRIALS))
    image_uv = uniform_filter1d(waves_uv[order], smoothed, axis=0)
    return SortedTrials(channel, TIMES_S, found[order, 0], found[order, 1], image_uv, smoothed)


def _extreme(wave: Floats, window_s: tuple[float, float], sign: int) -> tuple[float, float]:
    """Latency and amplitude, between the samples by a parabola through the best three."""
    inside = np.flatnonzero((window_s[0] <= TIMES_S) & (window_s[1] >= TIMES_S))
    best = inside[np.argmax(sign * wave[inside])]
    before, at, after = sign * wave[best - 1 : best + 2]
    is_top = at > before and at >= after
    step = (before - after) / (2 * (before - 2 * at + after)) if is_top else 0.0
    height = at - (before - after) * step / 4
    return float(1e3 * (TIMES_S[best] + step / RATE_HZ)), float(sign * height)
