"""Tidy tables across runs, as CSV."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.runs.columns import IDENTITY, OUTCOMES, RUNS, TRIALS
from analysis.runs.finding import Runs
from protocols.run_folder import spreadsheet_safe

_TABLES = {"trials": TRIALS, "outcomes": OUTCOMES, "runs": RUNS}
# Excel reads UTF-8 rightly only after a byte-order mark.
_ENCODING = "utf-8-sig"


def write_csv(runs: Runs, folder: Path) -> None:
    for name, columns in _TABLES.items():
        _append(folder / f"{name}.csv", [[column.name for column in (*IDENTITY, *columns)]])
    for run in runs.opened():
        tables = run.tidy(run.trials), run.tidy(run.outcomes), run.overview()
        for name, table in zip(_TABLES, tables, strict=True):
            _append(folder / f"{name}.csv", cells(table, ""))
    _append(folder / "dictionary.csv", [dictionary().columns, *cells(dictionary(), "")])


def dictionary() -> pd.DataFrame:
    rows = [
        {
            "table": table,
            "column": column.name,
            "type": column.kind,
            "unit": column.unit,
            "paradigm": column.only,
            "description": column.description,
            "levels": "; ".join(f"{level}: {text}" for level, text in column.levels.items()),
        }
        for table, columns in _TABLES.items()
        for column in (*IDENTITY, *columns)
    ]
    return pd.DataFrame(rows)


def cells(table: pd.DataFrame, missing: str) -> Iterator[list[Any]]:
    """Rows in which no text would run as a formula."""
    for row in table.astype(object).where(table.notna(), None).to_numpy().tolist():
        yield [
            missing if v is None else str(v).lower() if isinstance(v, bool) else spreadsheet_safe(v)
            for v in row
        ]


def _append(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    with path.open("a", encoding=_ENCODING, errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
