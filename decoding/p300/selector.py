"""What every way of making P300 selections has in common."""

from dataclasses import dataclass
from typing import Protocol

from decoding.layout import Examples, Floats


@dataclass(frozen=True)
class Reading:
    """What a selector makes of the flashes so far. None is what it cannot say."""

    score: float | None
    """The probability that the last flash was a target, were both classes equally frequent."""
    belief: Floats | None
    """The probability of each option. With `idle` it sums to one."""
    idle: float | None
    """The probability that the participant attends to no option."""


@dataclass(frozen=True)
class Selection:
    """How a selection ended."""

    option: int | None
    """None is an abstention."""
    confidence: float
    """The probability of the leading option, whether or not it was chosen."""
    revised: tuple[int | None, ...] = ()
    """The present reading of all selections so far, this one last; empty if none is revised."""


class Selector(Protocol):
    """Asks for flashes and reads their epochs. The same calls give the same answers."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it decodes."""

    def begin(self, prior: Floats | None) -> None:
        """Start a selection. An option whose prior is zero is never chosen."""

    def next_flash(self) -> int | None:
        """The flash to show, or None to stop. It may run several flashes ahead of `observe`."""

    def observe(self, flash: int, epoch: Floats | None) -> Reading:
        """Take in the flashes in the order shown, asked for or not. None is an invalid epoch."""

    def finish(self) -> Selection:
        """Decide, once every flash shown has been observed. Any retraining happens here."""

    def examples(self) -> Examples:
        """What it would now train on."""
