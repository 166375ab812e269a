"""Tables with the dictionary's types: read from a run's CSV files, or made of rows."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.runs.columns import Column
from protocols.errors import UserError

_TRUTHS = {"true": True, "false": False}


def typed(rows: Sequence[Mapping[str, Any]], columns: Sequence[Column]) -> pd.DataFrame:
    """Exactly these columns. What a row lacks is missing, and text is never taken for a number."""
    return pd.DataFrame({c.name: _series([row.get(c.name) for row in rows], c) for c in columns})


def read_table(path: Path, columns: Sequence[Column], needed: Sequence[str]) -> pd.DataFrame:
    """Up to the last whole line, as a run that was cut off leaves it."""
    try:
        text = path.read_bytes().rpartition(b"\n")[0].decode("utf-8-sig")
        reader = csv.DictReader(io.StringIO(text, newline=""))
        if absent := [name for name in needed if name not in (reader.fieldnames or ())]:
            raise ValueError(f"it has no column {absent[0]}")
        rows = list(reader)
        if any(None in row or None in row.values() for row in rows):
            raise ValueError("a row has too many or too few cells")
        # The apostrophe that keeps a spreadsheet from running a cell is no part of its text.
        table = typed([{k: v.removeprefix("'") for k, v in row.items()} for row in rows], columns)
        if table[list(needed)].isna().any(axis=None):
            raise ValueError(f"one of {', '.join(needed)} is empty in a row")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Restore it.") from None
    except (ValueError, csv.Error) as error:
        raise UserError(f"{path} is damaged: {error}. Restore it from a backup.") from None
    return table


def read_groups(path: Path) -> dict[str, str]:
    """Each participant's group, from a table as a spreadsheet saves it."""
    try:
        table = pd.read_csv(
            path,
            sep="[,;\t]",
            engine="python",
            dtype=str,
            keep_default_na=False,
            encoding="utf-8-sig",
        )
        table = table.rename(columns=lambda name: name.strip('" ').lower())
        people, groups = (table[name].str.strip('" ') for name in ("participant", "group"))
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError):
        raise UserError(
            f"{path} is not a table of groups. Save it as CSV in UTF-8, with the columns "
            "participant and group."
        ) from None
    return dict(zip(people.str.removeprefix("sub-"), groups, strict=True))


def _series(values: list[Any], column: Column) -> pd.Series:
    values = [None if value == "" else value for value in values]
    if column.kind == "text":
        return pd.Series([None if v is None else str(v) for v in values], dtype=object)
    if column.kind == "number":
        return pd.Series([None if v is None else float(v) for v in values], dtype=float)
    if column.kind == "integer":
        return pd.Series([None if v is None else int(v) for v in values], dtype="Int64")
    words = [str(value).lower() for value in values]
    if odd := set(words) - set(_TRUTHS):
        raise ValueError(f"{column.name} holds '{odd.pop()}'")
    return pd.Series([_TRUTHS[word] for word in words], dtype=bool)
