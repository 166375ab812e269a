"""A study's figures in words and in tables for reading, on the terminal and in the report."""

import math
from collections.abc import Mapping, Sequence

from experiments.study.file import Study
from experiments.study.measures import MEASURES
from experiments.study.statistics import MOST_PARTICIPANTS
from experiments.study.tables import SHARES, Condition, Row

Tables = Mapping[str, list[Row]]
Named = Mapping[str, Condition]
Sheet = tuple[list[str], list[list[str]]]
"""A heading, and rows of text."""
_NONE = "\u2013"
_USUAL = (
    *("first_goal", "reached", "correct", "wrong", "selection_accuracy", "repetitions"),
    *("bits_per_min", "policy", "test_accuracy"),
)


def shown_measures(study: Study, tables: Tables) -> list[str]:
    present = {row["measure"] for row in tables["results"]}
    return [name for name in study.keys.measures or _USUAL if name in present]


def named(study: Study, conditions: Sequence[Condition]) -> Named:
    """A bare value gets its key, since 50 or `default` alone says nothing."""
    keys = {
        key: f"{key} " * (list(levels[0].settings) == [key] and key not in ("task", "feedback"))
        for key, levels in study.factors.items()
    }
    return {
        ", ".join(keys[key] + level for key, level in c.levels.items()) or "All runs": c
        for c in conditions
    }


def rows_of(condition: Condition, rows: Sequence[Row], measure: str | None = None) -> list[Row]:
    own = (row for row in rows if condition.levels.items() <= row.items())
    return [row for row in own if row.get("measure") == measure]


def results(study: Study, conditions: Named, tables: Tables) -> Sheet:
    measures, rows = shown_measures(study, tables), []
    for title, condition in conditions.items():
        found = [rows_of(condition, tables["results"], name) for name in measures]
        rows.append([title, *(_mean(*f) if f else _NONE for f in found)])
    return ["Condition", *map(heading, measures)], rows


def first_goal(conditions: Named, tables: Tables) -> Sheet:
    rows = [
        [title, *map(_within, found)]
        for title, condition in conditions.items()
        if (found := rows_of(condition, tables["first_goal"]))
    ]
    return ["Condition", *(f"{100 * share:g} % of runs" for share in SHARES)], rows


def sizes(study: Study, conditions: Named, tables: Tables, measure: str) -> Sheet:
    """Each level against the first of its factor. `comparisons.csv` has the other pairs."""
    rows = [
        [title, row["baseline"], _mean(row, "difference"), *_needed(row)]
        for title, condition in conditions.items()
        for row in rows_of(condition, tables["comparisons"], measure)
        if row["baseline"] == study.factors[row["factor"]][0].name
    ]
    needs = ["Participants", "Cautious", "In each of two groups"]
    return ["Condition", "Against", "Difference", *needs], rows


def heading(measure: str) -> str:
    return MEASURES[measure].label + " (%)" * (MEASURES[measure].scale == 100)


def provenance(conditions: Sequence[Condition]) -> str:
    kinds = {condition.eeg for condition in conditions}
    if kinds == {"simulated"}:
        return "All EEG is simulated."
    lead = "All" if kinds == {"recorded"} else "Some"
    text = f"{lead} participants answer with recorded epochs, in a simulated loop."
    reused = max(result.values.get("reused", 0) for c in conditions for _, result in c.runs)
    return text + bool(reused) * (
        f" The files ran out: up to {math.ceil(100 * reused)} % of a run's trials met an epoch "
        "for a second time, which flatters a decoder."
    )


def as_text(study: Study, conditions: Sequence[Condition], tables: Tables) -> str:
    """The results, as a Markdown table that also reads well unrendered."""
    head, body = results(study, named(study, conditions), tables)
    if len(head) == 1:
        return "No run gave any of the measures that the study shows."
    widths = [max(map(len, column)) for column in zip(head, *body, strict=True)]
    rows = [head, ["-" * width for width in widths], *body]
    lines = (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
    return "\n".join(["", *lines, "", f"Means with 95 % intervals. {provenance(conditions)}"])


def _mean(row: Row, key: str = "mean") -> str:
    scale = MEASURES[row["measure"]].scale
    mean, low, high = (scale * row[name] for name in (key, "ci_low", "ci_high"))
    largest = max(abs(value) for value in (mean, low, high) if not math.isnan(value))
    digits = 1 if scale == 100 else 0 if largest >= 30 else 1 if largest >= 1 else 2
    text = f"{mean:{'+' if key == 'difference' else ''}.{digits}f}"
    return text if math.isnan(low) else f"{text} [{low:.{digits}f}, {high:.{digits}f}]"


def _within(row: Row) -> str:
    value, low, high = (
        "beyond the run" if math.isinf(row[key]) else f"{row[key]:.0f}"
        for key in ("within_trials", "ci_low", "ci_high")
    )
    return f"{value} [{low}, {high}]" if math.isfinite(row["ci_low"]) else value


def _needed(row: Row) -> list[str]:
    if math.isnan(row["ci_low"]):
        return [_NONE] * 3
    counts = [row[key] for key in ("n_paired", "n_paired_cautious", "n_per_group")]
    texts = [f"over {MOST_PARTICIPANTS:,}" if count is None else f"{count:,}" for count in counts]
    if row["ci_low"] <= 0 <= row["ci_high"]:
        texts[1] = "may be no effect"
    return texts
