"""What the P300 scenes share: the cue, the selection, and the words under the board."""

from collections.abc import Sequence

import numpy as np

from protocols.views import BoardView
from stimuli.scenes import palette
from stimuli.scenes.pictures import Picture, Window
from stimuli.scenes.shapes import CORNERS, Points, Shape, rectangle, stroke
from stimuli.scenes.signs import sign


class Pointers:
    """Yellow corners round the cue and a closed white frame round the selection.

    Option `i` is called `names[i]`, lies at `centres[i]`, and is framed at the width and
    height `sizes[i]`.
    """

    def __init__(
        self, window: Window, names: Sequence[str], centres: Points, sizes: Points
    ) -> None:
        self._centres = centres
        keys = [tuple(size) for size in sizes.round(3)]
        cues = {key: Picture(window, _corners(*key)) for key in set(keys)}
        frames = {key: Picture(window, _frame(*key)) for key in set(keys)}
        self._cues, self._frames = [cues[key] for key in keys], [frames[key] for key in keys]
        self._selected = [sign(window, f"Selected:  {name}", palette.WHITE) for name in names]
        self._attend = sign(window, "Count the flashes at the mark", palette.YELLOW)
        self._idle = sign(window, "Ignore the flashes", palette.YELLOW)
        self._abstained = sign(window, "Nothing selected", palette.WHITE)

    def draw(self, view: BoardView) -> None:
        if view.chosen is not None:
            self._frames[view.chosen].draw(self._centres[view.chosen])
        if view.cue is not None:
            self._cues[view.cue].draw(self._centres[view.cue])
        if words := self._words(view):
            words.draw()

    def _words(self, view: BoardView) -> Picture | None:
        if view.chosen is not None:
            return self._selected[view.chosen]
        if view.abstained:
            return self._abstained
        if view.idle:
            return self._idle
        return None if view.cue is None else self._attend


def _corners(width: float, height: float) -> list[Shape]:
    side = min(width, height)
    bracket = (width / 2, height / 2) - np.array([(1, 0), (0, 0), (0, 1)]) * side * 0.26
    return [
        stroke(bracket * corner, colour, line * side)
        for corner in CORNERS
        for colour, line in ((palette.BACKGROUND, 0.12), (palette.YELLOW, 0.08))
    ]


def _frame(width: float, height: float) -> list[Shape]:
    side = min(width, height)
    outline = rectangle(width, height, radius=side / 12)
    inks = ((palette.BACKGROUND, 0.1), (palette.WHITE, 0.06))
    return [Shape(outline, None, colour, line * side) for colour, line in inks]
