"""How much later a response comes in one task than in another (Iturrate 2014, section 4.2)."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from decoding.estimators.decoder import columns
from decoding.estimators.lda import class_means
from decoding.layout import Examples, Floats, Layout

SITES = {"errp": ("FCz", (0.0, 0.5)), "p300": ("Pz", (0.05, 0.4))}
SHIFTS_S = np.linspace(-0.2, 0.2, 101)


def estimate_shift_s(earlier: Examples, own: Examples, layout: Layout, paradigm: str) -> float:
    """The peak of the cross-correlation of the two difference waves at one channel."""
    if len(np.unique(own.labels)) < 2:
        return 0.0
    site, window_s = SITES[paradigm]
    row, part = layout.rows(layout.nearest([site]))[0], columns(layout, window_s)
    old, new = (np.diff(class_means(e.epochs[:, row], e.labels), axis=0)[0] for e in (earlier, own))
    fits = [old[part] @ (delay_matrix(layout, -shift_s) @ new)[part] for shift_s in SHIFTS_S]
    return float(SHIFTS_S[np.argmax(fits)])


def shifted(examples: Examples, layout: Layout, shift_s: float) -> Examples:
    return replace(examples, epochs=examples.epochs @ delay_matrix(layout, shift_s).T)


def delay_matrix(layout: Layout, shift_s: float) -> Floats:
    times_s = np.array(layout.times_s)
    spline = CubicSpline(times_s, np.eye(len(times_s)))
    return np.asarray(spline(np.clip(times_s - shift_s, times_s[0], times_s[-1])))
