"""The speller's text to copy, over the text that has been typed."""

from protocols.boards import characters
from protocols.views import BoardView
from stimuli.scenes import palette
from stimuli.scenes.lettering import length
from stimuli.scenes.pictures import Picture, Window
from stimuli.scenes.shapes import Shape, Text, rectangle

WIDTH, HEIGHT, Y = 0.96, 0.14, 0.365
SIZE, LEFT, ROOM = 0.046, -0.34, 0.8
CARET, MORE = "|", "…"


class TextBox:
    """Both lines start at the same letter, and scroll together once they are too long."""

    def __init__(self, window: Window) -> None:
        panel = Shape(rectangle(WIDTH, HEIGHT, (0, Y), 0.012), palette.PANEL)
        self._copying = Picture(window, [panel, _label("Copy", 1), _label("Typed", -1)])
        self._free = Picture(window, [panel, _label("Typed", 0)])
        self._shown = ("", "")
        self._lines = Picture(window, _lines(*self._shown))

    def draw(self, view: BoardView) -> None:
        # New text waits out a flash, whose frames must not be late.
        if view.lit is None and (view.to_copy, view.typed) != self._shown:
            self._shown = (view.to_copy, view.typed)
            self._lines.repaint(_lines(*self._shown))
        (self._copying if self._shown[0] else self._free).draw()
        self._lines.draw()


def excerpts(to_copy: str, typed: str, room: float = ROOM / SIZE) -> tuple[str, str]:
    """What fits in `room`, a multiple of the letters' size: the end of `typed`, and beyond."""
    wanted, done = characters(to_copy), characters(typed)
    fits_whole = _fitting(wanted, room) == len(wanted)
    behind = room - 1.5 if fits_whole else room * 0.6
    start = len(done) - _fitting(done[::-1], behind)
    end = len(wanted) if fits_whole else start + _fitting(wanted[start:], room - 2)
    lead = MORE if start else ""
    above = lead + "".join(wanted[start:end]) + (MORE if end < len(wanted) else "")
    return above if wanted else "", lead + "".join(done[start:])


def _fitting(letters: list[str], room: float) -> int:
    for count, letter in enumerate(letters):
        room -= length(letter)
        if room < 0:
            return count
    return len(letters)


def _lines(to_copy: str, typed: str) -> list[Text]:
    above, below = excerpts(to_copy, typed)
    lines = [(above, 1, palette.STEEL), (below + CARET, -1 if to_copy else 0, palette.WHITE)]
    return [
        Text(text, (LEFT, _y(level)), SIZE, colour, ROOM, centred=False)
        for text, level, colour in lines
    ]


def _label(text: str, level: int) -> Text:
    return Text(text, (0.025 - WIDTH / 2, _y(level)), 0.028, palette.STEEL, centred=False)


def _y(level: int) -> float:
    return Y + level * 0.031
