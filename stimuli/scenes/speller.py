"""A table of symbols whose rows and columns light up."""

import numpy as np

from protocols.boards import Board
from protocols.errors import UserError
from protocols.schema.p300 import P300Protocol
from protocols.views import BoardView
from stimuli.scenes import palette
from stimuli.scenes.lettering import can_show
from stimuli.scenes.options import Pointers
from stimuli.scenes.pictures import Picture, Window
from stimuli.scenes.shapes import Mark, Points, Shape, Text, rectangle
from stimuli.scenes.text_box import WIDTH, TextBox

HEIGHT, Y = 0.69, -0.065
GAP = 0.08
"""Between keys, as a share of the shorter pitch."""


class SpellerScene:
    """A flash turns its symbols from grey to white, larger and bold, on lighter keys."""

    def __init__(self, window: Window, board: Board, protocol: P300Protocol) -> None:
        if lacking := [symbol for symbol in board.options if not can_show(symbol)]:
            raise UserError(
                f"No installed font can show '{lacking[0]}'. Install one for its script, such "
                "as Noto Sans, or take it out of board.symbols."
            )
        places = np.array(board.places)[:, ::-1]
        counts = places.max(axis=0) + 1
        pitch = np.minimum((WIDTH, HEIGHT) / counts, (0.32, 0.2))
        gap = GAP * pitch.min()
        pitch += gap / counts
        centres = (places - (counts - 1) / 2) * pitch * (1, -1) + (0, Y)
        names = [_name(symbol, board) for symbol in board.options]

        def keys(options: list[int], lit: bool) -> Picture:
            marks = [_key(names[i], centres[i], pitch - gap, lit) for i in options]
            return Picture(window, [mark for key in marks for mark in key])

        self._keys = keys(list(range(len(names))), lit=False)
        self._flashes = [keys(np.flatnonzero(row).tolist(), lit=True) for row in board.covers]
        self._pointers = Pointers(window, names, centres, np.tile(pitch - gap, (len(names), 1)))
        self._text = TextBox(window)

    def draw(self, view: BoardView, age_s: float) -> None:
        self._text.draw(view)
        self._keys.draw()
        if view.lit is not None:
            self._flashes[view.lit].draw()
        self._pointers.draw(view)


def _name(symbol: str, board: Board) -> str:
    """The usual stand-ins for space and backspace show as the signs of those keys."""
    if symbol == board.space == "_":
        return "␣"
    return "⌫" if symbol == board.backspace == "<" else symbol


def _key(name: str, centre: Points, size: Points, lit: bool) -> list[Mark]:
    width, height = size
    side = min(width, height)
    face, ink, share = (
        (palette.LIT, palette.WHITE, 0.7) if lit else (palette.PANEL, palette.DIM, 0.56)
    )
    return [
        Shape(rectangle(width, height, centre, side / 10), face),
        Text(name, centre, side * share, ink, width * (share + 0.2), bold=lit),
    ]
