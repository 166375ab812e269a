"""A lattice of 27 balls in perspective, whose rows, columns and depths light up."""

import itertools

import numpy as np

from protocols.boards import Board
from protocols.schema.p300 import P300Protocol
from protocols.views import BoardView
from stimuli.scenes import palette
from stimuli.scenes.camera import Camera
from stimuli.scenes.options import Pointers
from stimuli.scenes.pictures import Picture, Window
from stimuli.scenes.shapes import Mark, Points, Shape, circle, rectangle, stroke

DEPTHS = (palette.GREEN, palette.BLUE, palette.RED)
PANEL, Y = (0.94, 0.85), 0.012
VIEWPOINT = Camera(distance=9, elevation_deg=26, azimuth_deg=20)
"""From here every ball stands well clear of all others, lit or not."""
COLUMN_STEP = 1.3
BALL, LIT_BALL = 0.11, 0.13
"""Radii, as shares of the step between rows."""


class Matrix3dScene:
    """`Board.cube()`. A depth has a colour, a size and a frame of its own."""

    def __init__(self, window: Window, board: Board, protocol: P300Protocol) -> None:
        row, column, depth = np.array(board.places).T
        points = np.column_stack([(column - 1) * COLUMN_STEP, depth - 1, 1 - row])
        camera = VIEWPOINT.framing(points, (PANEL[0] - 0.13, PANEL[1] - 0.13), Y)
        self._centres, self._steps = camera.project(points), camera.scale(points)
        self._depths = depth
        # A whole picture for each flash, since one drawn over another would double the work.
        rods = self._rods(board)
        self._dark = Picture(window, self._marks(rods, np.zeros(len(points), dtype=bool)))
        self._flashes = [Picture(window, self._marks(rods, lit)) for lit in board.covers]
        names = [name.replace("-", ", ") for name in board.options]
        sizes = np.outer(self._steps, (3 * LIT_BALL, 3 * LIT_BALL))
        self._pointers = Pointers(window, names, self._centres, sizes)

    def draw(self, view: BoardView, age_s: float) -> None:
        (self._dark if view.lit is None else self._flashes[view.lit]).draw()
        self._pointers.draw(view)

    def _rods(self, board: Board) -> list[Shape]:
        """Between neighbours: thin and grey across depths, and coloured within one."""
        across, within = [], []
        for i, j in itertools.combinations(range(len(board.places)), 2):
            if np.abs(np.subtract(board.places[i], board.places[j])).sum() != 1:
                continue
            ends, depth = self._centres[[i, j]], self._depths[i]
            if depth != self._depths[j]:
                across.append(stroke(ends, palette.LIT, 0.002))
            else:
                colour = palette.mix(DEPTHS[depth], palette.PANEL, 0.6)
                within.append((depth, stroke(ends, colour, 0.014 * self._steps[i])))
        return across + [rod for _, rod in sorted(within, key=lambda pair: -pair[0])]

    def _marks(self, rods: list[Shape], lit: Points) -> list[Mark]:
        marks: list[Mark] = [Shape(rectangle(*PANEL, (0, Y), 0.02), palette.GREY), *rods]
        for centre, step, depth, on in zip(
            self._centres, self._steps, self._depths, lit, strict=True
        ):
            marks += _ball(centre, step, DEPTHS[depth], on)
        return marks


def _ball(centre: Points, step: float, colour: str, lit: bool) -> list[Shape]:
    """Shaded by ever smaller and lighter discs towards the highlight."""
    radius = step * (LIT_BALL if lit else BALL)
    rim = colour if lit else palette.mix(colour, "black", 0.72)
    shine = palette.WHITE if lit else palette.mix(colour, "black", 0.3)
    discs = [
        Shape(
            circle(radius * (1 - 0.85 * share), centre + np.array([-0.3, 0.35]) * radius * share),
            palette.mix(rim, shine, share),
        )
        for share in np.linspace(0, 1, 14)
    ]
    return (
        [Shape(circle(radius, centre), None, palette.WHITE, radius / 4), *discs] if lit else discs
    )
