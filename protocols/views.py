"""What a scene is asked to draw."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeviceView:
    """An error-potential task, in the indices of its world."""

    state: int
    goal: int | None
    """None while the goal is hidden."""
    action: int | None = None
    """The action that has just led from `previous` to `state`."""
    previous: int | None = None
    judged_error: bool | None = None
    """The classifier's verdict, where it is shown."""
    reached: bool | None = None
    """Whether the goal that has just ended was the right one."""


@dataclass(frozen=True)
class Page:
    """Text in place of the scene."""

    title: str
    text: str = ""
