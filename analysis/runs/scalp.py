"""Standard places of the electrodes, on the sphere that stands in for a head."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from decoding.layout import Floats

RADIUS_M = 0.095


@cache
def _places_m() -> dict[str, Floats]:
    """MNE's 10-05 sites. Before it had spherical ones, those of its template head are projected."""
    import mne

    spherical = "spherical_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("spherical_1005" if spherical else "standard_1005")
    places = montage.get_positions()["ch_pos"]
    points = np.array(list(places.values()))
    design = np.c_[2 * points, np.ones(len(points))]
    centred = points - np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    on_sphere = RADIUS_M * centred / np.linalg.norm(centred, axis=1, keepdims=True)
    return dict(zip(places, on_sphere, strict=True))


def placed(names: Sequence[str]) -> list[str]:
    """Those that have a standard place."""
    return [name for name in names if name in _places_m()]


def places_m(names: Sequence[str]) -> Floats:
    """x to the right, y to the nose and z up, from the centre of the sphere."""
    return np.array([_places_m()[name] for name in names])


def montage_of(names: Sequence[str]) -> Any:
    import mne

    return mne.channels.make_dig_montage(
        {name: _places_m()[name] for name in placed(names)},
        nasion=(0, RADIUS_M, 0),
        lpa=(-RADIUS_M, 0, 0),
        rpa=(RADIUS_M, 0, 0),
        coord_frame="head",
    )
