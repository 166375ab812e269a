"""The analyses over whole runs, each as one tidy table."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.methods.cases import cases
from analysis.methods.distances import Sample, between_people, between_tasks
from analysis.methods.eyes import eye_control
from analysis.methods.peaks import SortedTrials, peak_table, sort_by_latency
from analysis.methods.performance import accuracies, accuracy_table
from analysis.runs.finding import Runs
from analysis.runs.run import SavedRun
from protocols.errors import UserError

Band = tuple[float, float]


def peaks(runs: Runs, by: str, band_hz: Band, channels: Sequence[str] | None) -> pd.DataFrame:
    tables = (_under(c.identity, peak_table(c.trials, channels)) for c in cases(runs, by, band_hz))
    return _joined(tables, "three usable trials of each class")


def accuracy(runs: Runs) -> pd.DataFrame:
    def table(run: SavedRun) -> pd.DataFrame:
        markers = (marker for _, marker in run.read_eeg().markers)
        return run.tidy(accuracy_table(accuracies(run, markers)))

    return _joined(runs.each(table, runs.opened()), "a calibration, or scores in closed loop")


def sorted_trials(runs: Runs, band_hz: Band) -> SortedTrials:
    found = [
        (trials.paradigm, trials.site, trials.at([trials.site])[trials.labels == 1])
        for trials in (case.trials for case in cases(runs, "task", band_hz))
    ]
    if len({paradigm for paradigm, _, _ in found}) != 1:
        raise UserError("Give runs of one paradigm, with three usable trials of each class.")
    return sort_by_latency(np.vstack([waves for _, _, waves in found]), *found[0][:2])


def eye_controls(runs: Runs, by: str, band_hz: Band) -> pd.DataFrame:
    found = ((c.identity, eye_control(c.trials, c.decoded)) for c in cases(runs, by, band_hz))
    tables = (
        pd.DataFrame([{**identity, **control.row()}]) for identity, control in found if control
    )
    return _joined(tables, "eight moves of one class in each of two directions")


def people_apart(runs: Runs, by: str, band_hz: Band) -> pd.DataFrame:
    return _joined(_apart(runs, by, band_hz, "participant", between_people), "two participants")


def tasks_apart(runs: Runs, by: str, band_hz: Band) -> pd.DataFrame:
    tables = _apart(runs, by, band_hz, by, between_tasks)
    return _joined(tables, "a participant with 40 trials of a class in each of two conditions")


def _apart(
    runs: Runs, by: str, band_hz: Band, among: str, measure: Callable[..., pd.DataFrame]
) -> Iterable[pd.DataFrame]:
    """Compares the cases that differ only in `among`."""
    sets: dict[tuple[tuple[str, object], ...], dict[object, Sample]] = {}
    for case in cases(runs, by, band_hz):
        identity = case.identity
        name = identity.pop(among)
        sets.setdefault(tuple(identity.items()), {})[name] = Sample.of(case.trials)
    return [_under(dict(identity), measure(samples)) for identity, samples in sets.items()]


def _under(identity: Mapping[str, object], table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**identity)[[*identity, *table.columns]]


def _joined(tables: Iterable[pd.DataFrame], needed: str) -> pd.DataFrame:
    if not (kept := [table for table in tables if len(table)]):
        raise UserError(f"This analysis takes {needed}, which these runs lack. Give more runs.")
    return pd.concat(kept, ignore_index=True)
