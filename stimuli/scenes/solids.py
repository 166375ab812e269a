"""Boxes and discs in space, as the flat shapes that a camera sees."""

import numpy as np
from numpy.typing import ArrayLike

from stimuli.scenes import palette
from stimuli.scenes.camera import Camera
from stimuli.scenes.shapes import CORNERS, Points, Shape, circle

LIGHT = np.array([-0.3, -0.35, 0.89])


def box(low: ArrayLike, high: ArrayLike) -> Points:
    """The six faces, (6, 4, 3), between two opposite corners."""
    sides = [np.insert(CORNERS, axis, side, axis=1) for axis in range(3) for side in (-1, 1)]
    return np.where(np.array(sides) > 0, high, low).astype(float)


def disc(centre: ArrayLike, radius: float, axis: int = 2) -> Points:
    """A circle at right angles to an axis: by default, lying on the floor."""
    return np.asarray(np.insert(circle(radius), axis, 0, axis=1) + np.array(centre))


def shaded(faces: Points, colour: str, camera: Camera) -> list[Shape]:
    """The faces of a box that the camera sees, each as bright as the light on it."""
    middles = faces.mean(axis=1)
    shapes = []
    for face, middle, outward in zip(faces, middles, middles - middles.mean(axis=0), strict=True):
        if outward @ (camera.eye - middle) > 0:
            light = outward @ LIGHT / np.linalg.norm(outward)
            tone = palette.mix(colour, "black", float(np.clip(0.45 - 0.5 * light, 0, 1)))
            shapes.append(Shape(camera.project(face), tone, tone, 0.001))
    return shapes
