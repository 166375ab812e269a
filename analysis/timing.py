"""How light follows the markers of a recording, by the edges and matching of a live run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.clock import SampleClock, Stretch
from acquisition.photodiode.calibration import EARLIEST_LAG_S, Calibration, calibrate
from acquisition.photodiode.edges import Trace
from acquisition.photodiode.matching import LightMatcher
from acquisition.streams import Floats
from analysis.timing_streams import (
    Recorded,
    choose_markers,
    flip_times,
    light_channels,
    read_streams,
)
from protocols.errors import UserError

_LAG_LIMITS_S = (0.35, 1.0)
_FEWEST_FLIPS = 4
_OPENING_FLIPS = 30
_LATE_MS = 10.0
_STEADY_MS = 20.0

Light = list[tuple[Stretch, Floats]]


@dataclass(frozen=True)
class Timing:
    """Each marker's lag, which is NaN where its pulse was missed."""

    markers: str
    light: str
    trace: Trace
    flips_s: Floats
    lags_ms: Floats
    stray: int
    gaps: int
    calibration: Calibration

    @property
    def matched(self) -> int:
        return int(np.isfinite(self.lags_ms).sum())

    @property
    def steady(self) -> int:
        """How many lags are like the one before, as those of chance pairings are not."""
        return int(np.sum(np.abs(np.diff(self.lags_ms[np.isfinite(self.lags_ms)])) < _STEADY_MS))

    def figures(self) -> dict[str, float | int | str | None]:
        seen = np.isfinite(self.lags_ms)
        lags_ms, lag_ms = self.lags_ms[seen], float(np.nanmedian(self.lags_ms))
        drift = np.polyfit((self.flips_s[seen] - self.flips_s[0]) / 60, lags_ms, 1)[0]
        return {
            "matched": self.matched,
            "missed": len(seen) - self.matched,
            "lag_ms": round(lag_ms, 2),
            "jitter_ms": round(float(lags_ms.std()), 2),
            "drift_ms_per_min": round(float(drift), 3),
            "min_lag_ms": round(float(lags_ms.min()), 2),
            "max_lag_ms": round(float(lags_ms.max()), 2),
            "late": int(np.sum(lags_ms > lag_ms + _LATE_MS)),
            "stray": self.stray,
            "polarity": "rising" if self.calibration.shape.height > 0 else "falling",
            "markers": self.markers,
            "light": self.light,
        }

    def notes(self) -> list[str]:
        """What should be known before the figures are trusted."""
        notes = []
        if self.calibration.lead < _FEWEST_FLIPS and self.calibration.ambiguous:
            notes.append(
                "The markers are so evenly spaced that a lag longer or shorter by one gap fits "
                "almost as well. Uneven gaps would settle it."
            )
        if self.matched < 0.9 * len(self.flips_s):
            notes.append(
                "Many markers have no pulse. If only some of them start one, choose those "
                "with --code."
            )
        if self.gaps:
            notes.append(f"The light's stream has gaps: {self.gaps}.")
        return notes


def measure(
    path: Path,
    markers: str | None = None,
    codes: Sequence[str] = (),
    light: str | None = None,
    stream: str | None = None,
) -> Timing:
    """`markers` and `stream` name the streams of the markers and the light."""
    streams = read_streams(path)
    marks, flips_s, channels = _choose(streams, markers, codes, light, stream)
    tried = [_measure(marks, flips_s, each, column) for each, column in channels]
    if found := [timing for timing in tried if timing]:
        return max(found, key=lambda timing: timing.steady)
    raise UserError(_why_not(marks, flips_s, *channels[0]))


def _choose(
    streams: list[Recorded],
    markers: str | None,
    codes: Sequence[str],
    light: str | None,
    stream: str | None,
) -> tuple[str, Floats, list[tuple[Recorded, int]]]:
    """Tells of everything that is missing at once."""
    problems = []
    try:
        marks = choose_markers(streams, markers)
        flips_s = flip_times(marks, codes)
    except UserError as error:
        problems.append(str(error))
    try:
        channels = light_channels(streams, light, stream)
    except UserError as error:
        problems.append(str(error))
    if problems:
        raise UserError("\n".join(problems))
    return marks.info.name, flips_s, channels


def _measure(markers: str, flips_s: Floats, signal: Recorded, column: int) -> Timing | None:
    light = list(_on_even_clock(signal, column))
    if not light or len(flips_s) < _FEWEST_FLIPS:
        return None
    trace, best = _joined(light), None
    gaps = sum(stretch.seam for stretch, _ in light[1:])
    for max_lag_s, calibration in _calibrations(trace, flips_s):
        lags_ms, stray = _match(light, trace.rate_hz, flips_s, calibration, max_lag_s)
        timing = Timing(
            markers, _name(signal, column), trace, flips_s, lags_ms, stray, gaps, calibration
        )
        margin = 1.0 if max_lag_s == _LAG_LIMITS_S[0] else 1.2
        if timing.matched >= _FEWEST_FLIPS and (not best or timing.steady > margin * best.steady):
            best = timing
        if best and best.steady == len(flips_s) - 1:
            break
    return best


def _calibrations(trace: Trace, flips_s: Floats) -> Iterator[tuple[float, Calibration]]:
    """From the whole recording; from its opening, should the lag drift; then at longer lags."""
    flips_s = flips_s[(flips_s > trace.times_s[0]) & (flips_s < trace.times_s[-1])]
    if len(flips_s) < _FEWEST_FLIPS:
        return
    for max_lag_s in _LAG_LIMITS_S:
        for flips in (flips_s, flips_s[:_OPENING_FLIPS])[: 1 + (len(flips_s) > _OPENING_FLIPS)]:
            span = slice(*trace.times_s.searchsorted((flips[0] - 1, flips[-1] + max_lag_s + 1)))
            part = Trace(trace.times_s[span], trace.values[span], trace.rate_hz)
            if found := calibrate(part, flips, (EARLIEST_LAG_S, max_lag_s)):
                yield max_lag_s, found


def _match(
    light: Light, rate_hz: float, flips_s: Floats, calibration: Calibration, max_lag_s: float
) -> tuple[Floats, int]:
    matcher = LightMatcher(rate_hz, max_lag_s, warn=lambda _: None)
    opening = replace(calibration, lags_s=calibration.lags_s[:_OPENING_FLIPS])
    matcher.adopt(opening, flips_s[0] - 1)
    coming, lags_ms = iter(light), []
    for flip_s in flips_s.tolist():
        while matcher.history.end_s < matcher.needs_s(flip_s) and (part := next(coming, None)):
            matcher.add(*part)
        onset = matcher.match(flip_s)
        lags_ms.append(1e3 * (onset.time_s - flip_s) if onset.seen else math.nan)
    return np.array(lags_ms), matcher.stray


def _on_even_clock(signal: Recorded, column: int) -> Iterator[tuple[Stretch, Floats]]:
    sound = np.isfinite(signal.stamps)
    stamps, values = signal.stamps[sound], signal.values[sound, column].astype(float)
    clock = _clock_for(stamps, signal.info.rate_hz)
    done, end_s = 0, -math.inf
    for stretch in clock.push(stamps):
        part, done = values[done : done + len(stretch.times_s)], done + len(stretch.times_s)
        if later := stretch.after(end_s):
            yield later, part[-len(later.times_s) :]
            end_s = later.times_s[-1]


def _clock_for(stamps: Floats, nominal_hz: float) -> SampleClock:
    """With the whole stream at hand, its rate and its stamps' spread are known from the start."""
    apart = min(round(10 * nominal_hz), len(stamps) // 4)
    spans_s = stamps[apart:] - stamps[: len(stamps) - apart]
    if not apart or (span_s := float(np.median(spans_s))) <= 0:
        return SampleClock(nominal_hz)
    # The lower quartile, since spans over a gap are far off. For normal errors it is 0.45 SD.
    return SampleClock(apart / span_s, float(np.percentile(np.abs(spans_s - span_s), 25)) / 0.45)


def _joined(light: Light) -> Trace:
    times_s = np.concatenate([stretch.times_s for stretch, _ in light])
    values = np.concatenate([part for _, part in light])
    starts = np.cumsum([0] + [len(part) for _, part in light[:-1]])
    values[starts[[stretch.seam for stretch, _ in light]]] = np.nan
    values[np.isinf(values)] = np.nan
    return Trace(times_s, values, 1 / float(np.median([s.period_s for s, _ in light])))


def _name(signal: Recorded, column: int) -> str:
    return f"{signal.info.labels[column] or f'channel {column}'} of '{signal.info.name}'"


def _why_not(markers: str, flips_s: Floats, signal: Recorded, column: int) -> str:
    name, values = _name(signal, column), signal.values[:, column]
    if len(flips_s) < _FEWEST_FLIPS:
        return (
            f"Only {len(flips_s)} of the markers in '{markers}' have that code, too few to tell "
            "pulses from chance. Give another --code, or record ten pulses or more."
        )
    if flips_s[0] > np.nanmax(signal.stamps) or flips_s[-1] < np.nanmin(signal.stamps):
        return (
            f"The markers in '{markers}' and the samples of '{signal.info.name}' have no time in "
            f"common: they start {abs(flips_s[0] - signal.stamps[0]):,.0f} s apart. Have both "
            "programs stamp with the LSL clock, and record them together."
        )
    flat = "It is flat. " if (values == values[0]).all() else ""
    return (
        f"Found no light pulses on {name} within {_LAG_LIMITS_S[-1]:g} s of the {len(flips_s)} "
        f"markers in '{markers}'. {flat}Give --light the photodiode's channel and --code the "
        "marker that starts a pulse. A recording without a photodiode cannot be timed."
    )
