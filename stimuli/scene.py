"""What the stage asks of a scene."""

from typing import Any, Protocol


class Scene(Protocol):
    """Draws a task. It is made as `SceneClass(window, world_or_board, protocol)`.

    The window's units are "height". The stage draws the patch and the banner over the scene.
    """

    def draw(self, view: Any, age_s: float) -> None:
        """Draw one frame of a view that first showed `age_s` ago, at 0 on its first frame."""
