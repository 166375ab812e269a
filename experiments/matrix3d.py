"""The 3D matrix: rows, columns and depths flash, and a P300 picks one of 27 targets.

Start it from PsychoPy Runner, or as `python matrix3d.py --pilot`.
Copy it to make a task of your own.
"""

import runpy
import sys
from pathlib import Path
from typing import Any

try:
    import erploop
except ModuleNotFoundError:
    print("erploop is not installed in this Python. Install it with:", file=sys.stderr)
    if (COMMAND := Path(__file__).resolve().with_name("install_command.py")).exists():
        runpy.run_path(str(COMMAND), run_name="__main__")
    else:  # A copy of the script cannot know where the suite is.
        print(f'"{sys.executable}" -m pip install FOLDER_OR_WHEEL_OF_ERPLOOP', file=sys.stderr)
    sys.exit(2)

TITLE = "The 3D matrix"
COUNT = (
    "Look at your target, and count in silence each time it flashes. When the screen says to "
    "ignore the flashes, count nothing."
)
INSTRUCTIONS = {
    "calibration": "One target is marked before each round. Nothing is selected yet.",
    "control": "One target is marked before each round, and selected when it is recognised.",
    "free": "Nothing is marked. Choose a target yourself before each round.",
}


def board(protocol: Any) -> erploop.Board:
    return erploop.Board.cube()


def experiment(run: erploop.Run) -> None:
    for phase in run.phases():
        run.instruct(TITLE, f"{INSTRUCTIONS[phase.name]}\n\n{COUNT}")
        while phase.play_block():
            run.rest()


TASK = erploop.Task(
    script=__file__,
    presets="matrix3d",
    rules=board,
    scene=erploop.scenes.matrix3d,
    experiment=experiment,
)

if __name__ == "__main__":
    erploop.launch(TASK)
