"""The line of words under a scene."""

from protocols.views import DeviceView
from stimuli.scenes import palette
from stimuli.scenes.pictures import Picture, Window
from stimuli.scenes.shapes import Text

LOWEST = -0.46


def sign(window: Window, text: str, colour: str, y: float = LOWEST) -> Picture:
    return Picture(window, [Text(text, (0, y), 0.042, colour, width=1.0)])


class Verdicts:
    """The verdict on an action, or the outcome of a goal, as a tick or a cross with words."""

    def __init__(self, window: Window, y: float = LOWEST) -> None:
        self._judged_error = {
            False: sign(window, "✔ Judged right", palette.WHITE, y),
            True: sign(window, "✘ Judged wrong", palette.YELLOW, y),
        }
        self._reached = {
            True: sign(window, "✔ Goal reached", palette.GREEN, y),
            False: sign(window, "✘ Goal missed", palette.YELLOW, y),
        }

    def draw(self, view: DeviceView) -> None:
        if view.reached is not None:
            self._reached[view.reached].draw()
        elif view.judged_error is not None:
            self._judged_error[view.judged_error].draw()
