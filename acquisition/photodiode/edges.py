"""Where a light signal steps, to a fraction of a sample.

A step shows in the contrast between the mains cycle after a sample and the cycle before
it, which is blind to offset, slow drift and hum, and averages a backlight's flicker away.
Each is then placed where the signal, with its hum taken out, crosses half its height.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from acquisition.streams import Floats

REACH_S = 0.06
"""How much signal an edge needs after it, and at the least before it."""
HUM_S = 0.3
"""How much signal before an edge its hum is fitted to."""
_PLATEAU_S = 0.01


@dataclass(frozen=True)
class Trace:
    """Light samples and their times. NaN stands where the signal is broken."""

    times_s: Floats
    values: Floats
    rate_hz: float


@dataclass(frozen=True)
class PulseShape:
    """How a pulse begins: a step of `height` in contrast, negative if light reads lower."""

    height: float
    mains_hz: float
    tidy: bool = False
    """Whether the sensor, when it works, shows no steps of other sizes."""


def find_mains_hz(trace: Trace) -> float:
    """Whichever of 50 and 60 Hz is the stronger in the signal, with its second harmonic."""
    size = min(round(trace.rate_hz), len(trace.values) - 1)
    slopes = np.nan_to_num(np.diff(trace.values))
    seconds = slopes[: len(slopes) // size * size].reshape(-1, size)
    waves = np.exp(2j * np.pi * np.outer(np.arange(size) / trace.rate_hz, (50, 100, 60, 120)))
    power = np.median(np.abs(seconds @ waves) ** 2, axis=0)
    return 60.0 if power[2:].sum() > power[:2].sum() else 50.0


def contrast(trace: Trace, mains_hz: float) -> Floats:
    """The mean of the mains cycle from each sample on, less that of the cycle before it."""
    cycle, broken = _cycle(trace, mains_hz), ~np.isfinite(trace.values)
    values = np.where(broken, 0, trace.values - np.nan_to_num(trace.values[np.argmin(broken)]))
    sums = np.concatenate(([0], np.cumsum(values)))
    places = np.arange(len(sums), dtype=float)
    after, before = (np.interp(places + shift, places, sums) for shift in (cycle, -cycle))
    steps: Floats = ((after + before - 2 * sums) / cycle)[:-1]
    reach = int(cycle) + 1
    if cycle < 4:  # Too few samples for a mean to cancel hum, so a notch takes the rest.
        notch = np.array((1, -2 * np.cos(2 * np.pi * mains_hz / trace.rate_hz), 1))
        if notch[1] > -1:
            steps, reach = np.convolve(steps, notch / notch.sum(), "same"), reach + 1
    steps[:reach] = steps[-reach:] = np.nan
    if broken.any():
        steps[maximum_filter1d(broken, 2 * reach + 1)] = np.nan
    return steps


def find_edges(
    trace: Trace, shape: PulseShape, start_s: float = -np.inf, end_s: float = np.inf
) -> tuple[Floats, Floats]:
    """The times at which pulses begin, about between these two, and their heights."""
    if len(trace.values) < 2 * REACH_S * trace.rate_hz:
        return np.empty(0), np.empty(0)
    cycle = round(_cycle(trace, shape.mains_hz))
    steps = contrast(trace, shape.mains_hz) / shape.height
    peaks = [k for k in _peaks(steps, cycle) if start_s <= trace.times_s[k] < end_s]
    if not peaks:
        return np.empty(0), np.empty(0)
    # Edges spoil a fit of the hum; between a short pulse's two, the contrast passes zero.
    quiet = ~maximum_filter1d(~(np.abs(steps) < 0.4), 2 * (cycle // 2) + 1)
    places = np.array([_half_height(trace, shape, quiet, peak) for peak in peaks])
    found = np.isfinite(places)
    times_s = np.interp(places[found], np.arange(len(steps)), trace.times_s)
    return times_s, steps[peaks][found] * shape.height


def odd_steps(trace: Trace, shape: PulseShape) -> int:
    """How many steps go the way of a pulse and are not of its size."""
    steps = contrast(trace, shape.mains_hz) / shape.height
    sizes = steps[_peaks(steps, round(_cycle(trace, shape.mains_hz)), least=0.35)]
    return int(np.sum((sizes < 0.8) | (sizes > 1.25)))


def _cycle(trace: Trace, mains_hz: float) -> float:
    """Samples in one mains cycle, or in as many as it takes to hold two."""
    return float(np.ceil(2 * mains_hz / trace.rate_hz) * trace.rate_hz / mains_hz)


def _peaks(steps: Floats, cycle: int, least: float = 0.5) -> list[int]:
    sound = np.where(np.isnan(steps), np.inf, steps)
    tops = (steps > least) & (steps == maximum_filter1d(sound, 2 * cycle + 1))
    peaks: list[int] = []
    for top in np.flatnonzero(tops).tolist():
        # An AC-coupled sensor swings back within a cycle of a pulse's end.
        rebound = steps[top - cycle] < -0.75 * steps[top]
        if not rebound and (not peaks or top - peaks[-1] > cycle):
            peaks.append(top)
    return peaks


def _half_height(trace: Trace, shape: PulseShape, quiet: np.ndarray, peak: int) -> float:
    cycle = round(_cycle(trace, shape.mains_hz))
    dark, start, stop = peak - cycle * 3 // 2, peak - cycle * 3 // 4, peak + cycle * 3 // 2 + 1
    first = max(min(peak - round(HUM_S * trace.rate_hz), dark), 0)
    values = trace.values[first:stop] / shape.height
    values = (values - _hum(values, quiet[first:stop], shape.mains_hz / trace.rate_hz))[
        dark - first :
    ]
    rise = values[start - dark :] - values[: start - dark].mean()
    width = max(round(_PLATEAU_S * trace.rate_hz), 1)
    levels = np.convolve(rise, np.ones(width) / width, "valid")
    top = int(np.argmax(levels))
    above = rise[: top + width] - levels[top] / 2
    # Of several crossings, in noise or flicker, the one that best parts dark from light.
    last = int(np.argmin(np.cumsum(above)[:-1]))
    if not above[last] < 0 <= above[last + 1]:
        return np.nan
    return float(start + last + above[last] / (above[last] - above[last + 1]))


def _hum(values: Floats, quiet: np.ndarray, cycles_per_sample: float) -> Floats:
    """The mains and its second harmonic, fitted to slopes so that levels do not matter."""
    harmonics = [k * cycles_per_sample for k in (1, 2) if k * cycles_per_sample < 0.49]
    phases = 2 * np.pi * np.outer(np.arange(len(values)), harmonics)
    waves = np.hstack((np.cos(phases), np.sin(phases)))
    usable = quiet[1:] & quiet[:-1]
    slopes = (waves[1:] - waves[:-1])[usable]
    if not harmonics or len(slopes) < 2 * waves.shape[1]:
        return np.zeros(len(values))
    gram = slopes.T @ slopes + 1e-9 * np.eye(waves.shape[1])
    hum: Floats = waves @ np.linalg.solve(gram, slopes.T @ (values[1:] - values[:-1])[usable])
    return hum
