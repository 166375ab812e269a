"""The colours of every scene. No meaning rests on one alone: a shape or a word goes with it."""

from matplotlib.colors import to_hex, to_rgb

BACKGROUND = "#141414"
PANEL = "#23262b"
WALL = "#2c3037"
TILE = "#363b43"
GROUT = "#414750"
LIT = "#565e6b"
DIM = "#737a85"
STEEL = "#aeb6c2"
WHITE = "#ffffff"
GREY = "#777777"

RED = "#e23b32"
GREEN = "#3ed16f"
BLUE = "#3d9bff"
ORANGE = "#b96a1b"
AMBER = "#ffa53d"
WOOD = "#9a8468"
YELLOW = "#ffd23f"

GOALS = {"red": RED, "green": GREEN}


def mix(colour: str, other: str, share: float) -> str:
    """The colour that lies `share` of the way to the other."""
    pairs = zip(to_rgb(colour), to_rgb(other), strict=True)
    red, green, blue = (start + (end - start) * share for start, end in pairs)
    return to_hex((red, green, blue))
