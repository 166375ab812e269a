"""How long a user waits.

    xvfb-run -a -s "-screen 0 1280x720x24 -noreset" python -m benchmarks.startup

Each time runs from starting the process. The first screen is the first text on the display.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from PIL import ImageColor, ImageGrab

from benchmarks import desktop
from stimuli.scenes import palette

ERPLOOP = Path(sys.executable).with_name("erploop")
_QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def help_s(home: Path) -> float:
    began_s = time.perf_counter()
    subprocess.run([ERPLOOP, "--help"], check=True, env=desktop.new_user(home), **_QUIET)
    return time.perf_counter() - began_s


def pilot_s(home: Path, flags: list[str], shows: Callable[[], object]) -> float:
    desktop.until(lambda: not shows(), "the last window to go")
    began_s, command = time.perf_counter(), [ERPLOOP, "run", "grid", "--pilot", *flags]
    with desktop.started(command, env=desktop.new_user(home), **_QUIET) as script:
        desktop.until(shows, "the first screen")
        waited_s = time.perf_counter() - began_s
        for child in psutil.Process(script.pid).children():
            child.kill()
    return waited_s


def shows_banner() -> bool:
    """The pilot's banner comes with its first page, and nothing else is that yellow."""
    if not desktop.window(desktop.TASK_WINDOW):
        return False
    pixels = np.asarray(ImageGrab.grab().convert("RGB"))[::4, ::4]
    return bool((pixels == ImageColor.getrgb(palette.YELLOW)).all(axis=2).any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats, missed = parser.parse_args().repeats, False
    waits: list[tuple[str, float, Callable[[Path], float]]] = [
        ("`erploop --help`", 0.5, help_s),
        ("A pilot's dialog", 8, lambda home: pilot_s(home, [], lambda: desktop.window(": grid$"))),
        ("A pilot's first screen", 8, lambda home: pilot_s(home, ["--no-dialog"], shows_banner)),
    ]
    print("| Wait for | First | Median | Longest | Target |\n|---|---|---|---|---|")
    for name, target_s, measure in waits:
        with tempfile.TemporaryDirectory() as home:
            times_s = [measure(Path(home)) for _ in range(repeats)]
        missed |= statistics.median(times_s) >= target_s
        cells = (times_s[0], statistics.median(times_s), max(times_s))
        print(f"| {name} |", *(f"{s:.2f} s |" for s in cells), f"{target_s:g} s |", flush=True)
    print(f"\nLoad average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")
    sys.exit(missed)


if __name__ == "__main__":
    main()
