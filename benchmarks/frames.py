"""The work per frame of each scene: `python -m benchmarks.frames`.

A frame's work runs from the start of drawing until the flip has been carried out. Its CPU
time covers every thread of this process, a software renderer's too.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.screenshots import make_scene, open_window
from protocols.boards import SYMBOLS, Board
from protocols.loading import SCHEMAS
from protocols.views import BoardView, DeviceView
from protocols.worlds import World
from stimuli.scene import Scene

RATE_HZ, TARGET_MS = 60, 8.0
TEXT = "THE QUICK BROWN FOX"
Script = Iterator[tuple[Any, float]]
"""Views, each with how long it shows."""


class PlainSpeller:
    """The obvious speller, to compare with: a TextStim for each symbol, recoloured to flash."""

    def __init__(self, window: Any, board: Board) -> None:
        from psychopy.visual import TextStim

        self._board = board
        self._lit = np.zeros(len(board.options), dtype=bool)
        self._symbols = [
            TextStim(window, text, pos=(0.14 * c - 0.35, 0.3 - 0.12 * r), height=0.07, color="gray")
            for text, (r, c) in zip(board.options, board.places, strict=True)
        ]

    def draw(self, view: BoardView, age_s: float) -> None:
        lit = np.zeros_like(self._lit) if view.lit is None else self._board.covers[view.lit]
        for symbol, now, before in zip(self._symbols, lit, self._lit, strict=True):
            if now != before:
                symbol.color = "white" if now else "gray"
            symbol.draw()
        self._lit = lit


def actions(world: World, rng: np.random.Generator) -> Script:
    """An action a second, each with a verdict, and a new goal after every five."""
    state = 0
    while True:
        goal = int(rng.integers(len(world.goals)))
        for _ in range(5):
            action, previous = int(rng.choice(world.allowed(state))), state
            state = int(world.next_state[state, action])
            yield DeviceView(state, goal, action, previous), 0.8
            yield DeviceView(state, goal, judged_error=bool(rng.integers(2))), 0.2
        yield DeviceView(state, goal, reached=True), 0.5


def selections(board: Board, rng: np.random.Generator) -> Script:
    """A cue, two repetitions at the fast pace, the selection, and the chair's drive."""
    view = BoardView(to_copy=TEXT, path=(board.room.start,) if board.room else ())
    for count in itertools.count(1):
        option = int(rng.integers(len(board.options)))
        yield replace(view, cue=option), 0.5
        for flash in np.tile(rng.permutation(len(board.flashes)), 2):
            yield replace(view, lit=int(flash)), 0.125
            yield view, 0.125
        view = replace(view, typed=TEXT[: count % len(TEXT)])
        yield replace(view, chosen=option), 0.5
        if board.room:
            path = board.room.path(view.path[-1], board.room.destinations[option])
            drive_s = 0.4 * len(path)
            yield replace(view, chosen=option, path=path, drive_s=drive_s), drive_s
            view = replace(view, path=path[-1:])


def measure(window: Any, scene: Scene, script: Script, count: int) -> Any:
    """For each frame: wall and CPU time in ms, and whether a stimulus begins on it."""
    from pyglet.gl import glFinish

    frames = ((view, i) for view, span_s in script for i in range(round(span_s * RATE_HZ)))
    rows = []
    for view, frame in itertools.islice(frames, count):
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        scene.draw(view, frame / RATE_HZ)
        window.flip()
        glFinish()
        spent_s = (time.perf_counter() - wall_s, time.process_time() - cpu_s)
        stimulus = view.lit if isinstance(view, BoardView) else view.action
        rows.append((*np.multiply(spent_s, 1000), frame == 0 and stimulus is not None))
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=3000, help="frames of each scene")
    count = parser.parse_args().frames
    if count < 100:
        parser.error("--frames must be at least 100, for a 99th percentile")
    window = open_window((800, 600))
    from pyglet.gl import gl_info

    print(f"{gl_info.get_renderer()}, 800x600, {count} frames each, in ms\n")
    print("| Scene | Median | p99 | CPU median | CPU p99 | CPU, worst onset | CPU, worst frame |")
    print("|---|---|---|---|---|---|---|")
    slow = []
    for task in [*SCHEMAS, "36 TextStim"]:
        if task in SCHEMAS:
            scene, rules = make_scene(window, task)
        else:
            rules = Board.from_symbols(SYMBOLS)
            scene = PlainSpeller(window, rules)
        rng = np.random.default_rng(0)
        script = actions(rules, rng) if isinstance(rules, World) else selections(rules, rng)
        wall, cpu, onset = measure(window, scene, script, count).T
        figures = [*np.percentile(wall, (50, 99)), *np.percentile(cpu, (50, 99))]
        cells = (f"{ms:.1f}" for ms in (*figures, cpu[onset > 0].max(), cpu.max()))
        print(f"| {task} | {' | '.join(cells)} |", flush=True)
        if task in SCHEMAS and figures[1] >= TARGET_MS:
            slow.append(task)
    window.close()
    if slow:
        sys.exit(f"\nOver {TARGET_MS:g} ms at the 99th percentile: {', '.join(slow)}.")


if __name__ == "__main__":
    main()
