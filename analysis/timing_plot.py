"""The picture of a recording's timing: the pulses, their lags over time, and the spread."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.timing import Timing

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_PULSES_DRAWN = 150


def plot_timing(timing: Timing) -> Figure:
    figure, found = Figure(figsize=(12, 4), layout="constrained"), timing.figures()
    pulses, course, spread = figure.subplots(1, 3, width_ratios=(3, 4, 1.3))
    figure.suptitle(
        f"{timing.light}: {found['matched']} matched, {found['missed']} missed, "
        f"lag {found['lag_ms']:.1f} ms, jitter {found['jitter_ms']:.1f} ms",
        parse_math=False,
    )
    _draw_pulses(pulses, timing)
    _draw_course(course, timing)
    spread.sharey(course)
    seen_ms = timing.lags_ms[np.isfinite(timing.lags_ms)]
    spread.hist(seen_ms, bins=30, orientation="horizontal", color=_BLUE)
    spread.set(xlabel="Pulses", title="Spread")
    spread.tick_params(labelleft=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_pulses(axes: Axes, timing: Timing) -> None:
    lag_ms, trace = float(np.nanmedian(timing.lags_ms)), timing.trace
    for flip_s in timing.flips_s[:: len(timing.flips_s) // _PULSES_DRAWN + 1]:
        span = slice(*trace.times_s.searchsorted(flip_s + np.array((-0.04, lag_ms / 1e3 + 0.08))))
        since_ms = 1e3 * (trace.times_s[span] - flip_s)
        axes.plot(since_ms, trace.values[span], color=_BLUE, alpha=0.2, linewidth=0.7)
    axes.axvline(0, color="black", linewidth=1, label="marker")
    axes.axvline(lag_ms, color=_ORANGE, linestyle="--", label="median lag")
    axes.set(xlabel="Time from the marker (ms)", ylabel="Light (stream's unit)", title="Pulses")
    axes.legend(loc="center right")


def _draw_course(axes: Axes, timing: Timing) -> None:
    since_s, missed = timing.flips_s - timing.flips_s[0], np.isnan(timing.lags_ms)
    axes.plot(since_s, timing.lags_ms, ".", color=_BLUE, markersize=4)
    axes.axhline(float(np.nanmedian(timing.lags_ms)), color=_ORANGE, linestyle="--")
    if missed.any():
        floor, place = np.full(missed.sum(), 0.02), axes.get_xaxis_transform()
        axes.plot(since_s[missed], floor, "x", color="black", transform=place, label="missed")
        axes.legend(loc="upper right")
    axes.set(xlabel="Time from the first marker (s)", ylabel="Lag (ms)", title="Lag of each pulse")
