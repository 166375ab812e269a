"""The suite's scenes, for a task's `scene`. None imports PsychoPy until it gets a window."""

import importlib
from collections.abc import Callable
from typing import Any

from stimuli.scene import Scene

__all__ = ["grid", "matrix3d", "robot_arm", "speller", "square", "triangle", "wheelchair"]


def _deferred(module: str, name: str) -> Callable[[Any, Any, Any], Scene]:
    def make(window: Any, rules: Any, protocol: Any) -> Scene:
        kind = getattr(importlib.import_module(f"stimuli.scenes.{module}"), name)
        scene: Scene = kind(window, rules, protocol)
        return scene

    return make


grid = _deferred("grid", "GridScene")
square = _deferred("square", "SquareScene")
triangle = _deferred("triangle", "TriangleScene")
robot_arm = _deferred("robot_arm", "RobotArmScene")
wheelchair = _deferred("wheelchair", "WheelchairScene")
speller = _deferred("speller", "SpellerScene")
matrix3d = _deferred("matrix3d", "Matrix3dScene")
