"""The self-calibrating controllers, by name."""

from collections.abc import Sequence

import numpy as np

from decoding.errp.controller import Controller, TaskTable
from decoding.layout import DecodingError, Examples, Layout
from decoding.selfcal.bayesian import BayesianController
from decoding.selfcal.features import Features
from decoding.selfcal.paper import PaperController

METHODS = ("default", "paper")


def self_calibrated(
    method: str,
    table: TaskTable,
    layout: Layout,
    rng: np.random.Generator,
    *,
    channels: Sequence[str] | None = None,
    planner: str | None = None,
    threshold: float | None = None,
    examples: Examples | None = None,
) -> Controller:
    """Make a controller. An option left at None is the method's own choice."""
    if method not in METHODS:
        raise DecodingError(f"Unknown method {method!r}. Choose from: {', '.join(METHODS)}.")
    if planner is not None:
        raise DecodingError(f"The method {method!r} has its own planner. Leave the planner unset.")
    if method == "default":
        wanted = ("FCz", "Cz", "Fz", "CPz", "FC1", "FC2", "C1", "C2")
        chosen = layout.nearest(wanted) if channels is None else channels
        features = Features.select(layout, chosen, (0.2, 0.79))
        return BayesianController(table, features, rng, threshold or 0.96, examples)
    chosen = layout.nearest(("Fz", "FCz", "Cz")) if channels is None else channels
    features = Features.select(layout, chosen, (0.2, 0.79))
    return PaperController(table, features, rng, threshold or 0.9, examples)
