"""The figures of a run of selections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Performance:
    """Shares and rates are over the attended selections, and None where there is none."""

    attended: int
    correct: int
    wrong: int
    abstentions: int
    idle: int
    idle_selections: int
    """Idle periods in which something was selected."""
    accuracy: float | None
    """An abstention counts as not right."""
    repetitions: float | None
    selections_per_min: float | None
    """Right or wrong, without abstentions."""
    bits_per_min: float | None
    efficiency: float | None


def performance(
    targets: Sequence[int | None],
    chosen: Sequence[int | None],
    repetitions: Sequence[float],
    durations_s: Sequence[float],
    options: int,
) -> Performance:
    """From one entry for each selection. A target of None is idle, a choice of None abstains.

    `repetitions` is the flashes shown over the flashes of the board. `durations_s` should hold
    the pauses too.
    """
    rows = list(zip(targets, chosen, repetitions, durations_s, strict=True))
    attended = [row for row in rows if row[0] is not None]
    count, idle = len(attended), len(rows) - len(attended)
    correct = sum(int(target == choice) for target, choice, _, _ in attended)
    made = sum(choice is not None for _, choice, _, _ in attended)
    false = sum(choice is not None for choice in chosen) - made
    counts = count, correct, made - correct, count - made, idle, false
    if not count:
        return Performance(*counts, None, None, None, None, None)
    mean = sum(row[2] for row in attended) / count
    minutes = sum(row[3] for row in attended) / 60
    per_min = made / minutes if minutes > 0 else None
    bits = bits_per_selection(options, correct / made) if made else 0.0
    return Performance(
        *counts,
        correct / count,
        mean,
        per_min,
        None if per_min is None else bits * per_min,
        efficiency((made - correct) / count, 1 - made / count, mean) if mean > 0 else None,
    )


def bits_per_selection(options: int, accuracy: float) -> float:
    """Wolpaw's information per selection among equally likely options; 0 at chance or below."""
    if accuracy <= 1 / options:
        return 0.0
    missed = (1 - accuracy) * math.log2((1 - accuracy) / (options - 1)) if accuracy < 1 else 0.0
    return math.log2(options) + accuracy * math.log2(accuracy) + missed


def efficiency(wrong: float, abstained: float, repetitions: float) -> float:
    """Correct selections per repetition, from the shares of errors and abstentions.

    An abstention costs one more selection and an error two (Schettini et al.), so a correct one
    takes 1 / (1 - abstained - 2 wrong) of them. Where errors pile up for ever, it is 0.
    """
    return max(1 - abstained - 2 * wrong, 0.0) / repetitions
