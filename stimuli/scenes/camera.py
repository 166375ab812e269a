"""True perspective, worked out once so that a frame need only draw flat pictures."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stimuli.scenes.shapes import Points


@dataclass(frozen=True)
class Camera:
    """A pinhole that looks at the origin of a space with x to the right, y away and z up."""

    distance: float
    elevation_deg: float
    azimuth_deg: float = 0.0
    """How far it has walked round to the right."""
    zoom: float = 1.0
    """Scene units for one of space, at the origin."""
    centre: tuple[float, float] = (0.0, 0.0)
    """Where the origin appears."""

    @property
    def eye(self) -> Points:
        return np.asarray(-self.distance * self._axes[2])

    def project(self, points: ArrayLike) -> Points:
        """From (..., 3) in space to (..., 2) in the scene."""
        across = np.asarray(points) @ self._axes[:2].T
        return np.asarray(across * self.scale(points)[..., None] + self.centre)

    def scale(self, points: ArrayLike) -> Points:
        """Scene units for one of space at each point, which fall with its depth."""
        depth = self.distance + np.asarray(points) @ self._axes[2]
        return np.asarray(self.zoom * self.distance / depth)

    def framing(self, points: Points, size: tuple[float, float], y: float) -> "Camera":
        """Zoomed and shifted so that the points just fit a width and a height around (0, y)."""
        flat = replace(self, zoom=1.0, centre=(0.0, 0.0)).project(points)
        low, high = flat.min(axis=0), flat.max(axis=0)
        zoom = float(min(size / (high - low)))
        right, up = (low + high) / 2 * zoom
        return replace(self, zoom=zoom, centre=(-right, y - up))

    @property
    def _axes(self) -> Points:
        """Right, up and forward."""
        rise, turn = np.radians([self.elevation_deg, self.azimuth_deg])
        level, up = np.array([-np.sin(turn), np.cos(turn), 0]), np.array([0, 0, 1])
        right = (np.cos(turn), np.sin(turn), 0)
        return np.array(
            [
                right,
                level * np.sin(rise) + up * np.cos(rise),
                level * np.cos(rise) - up * np.sin(rise),
            ]
        )
