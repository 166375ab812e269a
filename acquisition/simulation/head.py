"""A spherical head of radius 1: where the electrodes are, and what they see of a source.

x points right, y to the nose and z up. Nasion, inion and the ears lie on the equator.
"""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.streams import Floats
from protocols.errors import UserError

EOG = ("HEOG", "VEOG", "REOG")
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}

_STEP = np.pi / 10
_ROWS = {"N": 0, "FP": 1, "AF": 2, "F": 3, "FC": 4, "FT": 4, "C": 5, "T": 5}
_ROWS |= {"CP": 6, "TP": 6, "P": 7, "PO": 8, "O": 9, "I": 10}
_SYNONYMS = {old: new for new, old in OLD_NAMES.items()}
_SYNONYMS |= {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}
# Berg and Scherg (1994): three dipoles in a uniform sphere stand for one under brain, fluid,
# skull and scalp. Their depths and weights here are for the shells of MNE's sphere model.
_BERG = ((0.9451, 0.4133), (0.6680, 2.0729), (-0.2916, -0.0306))


def position(name: str) -> Floats:
    """The unit vector of a 10-10 electrode."""
    label = _SYNONYMS.get(name.upper(), name.upper())
    match = re.fullmatch(r"([A-Z]+?)(Z|10|[1-9])", label)
    row = _ROWS.get(match[1], -1) if match else -1
    number = 0 if not match or match[2] == "Z" else int(match[2])
    column = (number + 1) // 2
    temporal = bool(match and "T" in match[1])
    if row < 0 or (column > 1 and not 2 <= row <= 8) or (temporal and column < 4):
        raise UserError(
            f"simulation.channels: {name!r} is no electrode of the 10-10 system. Use names such "
            f"as FCz or PO7. {', '.join(EOG)} and the light channel are added without asking."
        )
    return _right_of_midline(row, column) * (-1 if number % 2 else 1, 1, 1)


def _right_of_midline(row: int, column: int) -> Floats:
    middle = np.array([0, np.cos(row * _STEP), np.sin(row * _STEP)])
    if column == 0:
        return middle
    if column == 5 or row in (0, 10):
        return _on_ring(min(max(row, 1), 9), 0)
    side = _on_ring(row, _STEP)
    if row in (1, 9):
        return side
    # A row is the circle through its two ends and the midline, cut into equal arcs.
    normal = np.cross(side - middle, (1, 0, 0))
    centre = normal * (normal @ middle) / (normal @ normal)
    up, across = middle - centre, side - centre
    arc = np.arccos(up @ across / (up @ up))
    share = column / 4
    along = (np.sin((1 - share) * arc) * up + np.sin(share * arc) * across) / np.sin(arc)
    return np.asarray(centre + along)


def _on_ring(row: int, height: float) -> Floats:
    turn = row * _STEP
    return np.array([np.sin(turn) * np.cos(height), np.cos(turn) * np.cos(height), np.sin(height)])


def _field(sites: Floats, sources: Floats) -> Floats:
    """Potential of unit dipoles along x, y and z, shaped (sources, 3, sites)."""
    total = np.zeros((len(sources), len(sites), 3))
    for depth, weight in _BERG:
        gap = sites - depth * sources[:, None]
        far = np.linalg.norm(gap, axis=2, keepdims=True)
        facing = np.sum(sites * gap, axis=2, keepdims=True)
        total += weight * (2 * gap / far**3 + (sites + gap / far) / (facing + far))
    return total.transpose(0, 2, 1)


class Montage:
    """Electrodes against linked ears, followed by the three EOG channels.

    `blink`, `look_right` and `look_up` are what the eyes add to each channel, for 1 in the EOG
    channel that sees most of it.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        self.labels = (*channels, *EOG)
        self._sites = np.array([position(name) for name in channels])
        from_nose = np.arccos(self._sites[:, 1].clip(-1, 1))
        self.blink = np.r_[0.8 * np.exp(-from_nose / 0.55), 0, 1, 0.3]
        self.look_up = np.r_[0.75 * np.exp(-from_nose / 0.6), 0, 1, 0.05]
        self.look_right = np.r_[0.9 * self._sites[:, 0] * np.exp(-from_nose / 0.7), 1, 0, 0]

    def lead_field(self, sources: Floats) -> Floats:
        """What each channel sees of dipoles at `sources`, shaped (sources, 3, channels)."""
        around = np.array([position(name) for name in ("T9", "T10", "F9", "F10", "Fpz", "Nz")])
        left_ear, right_ear, left, right, above, below = _field(around, sources).transpose(2, 0, 1)
        ears = (left_ear + right_ear) / 2
        eog = np.stack([right - left, above - below, (left + right + above + below) / 4 - ears], -1)
        return np.concatenate([_field(self._sites, sources) - ears[..., None], eog], axis=2)
