"""The self-calibrating decoders in closed loop with simulated participants.

python -m benchmarks.self_calibration [TABLE ...] [--runs 20]
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import recoveries
from benchmarks.closed_loop import Loop, Subject, start
from decoding.selfcal.thesis import PLANNERS
from protocols.schema.simulation import Simulation
from protocols.worlds import DIAMOND, GRID, SQUARE, World

ACTIONS = 500
SLOW_SHARE = 4
"""The published methods are slower, and get this many times fewer runs."""
WORLDS = {
    "grid": World.from_map(GRID),
    "square": World.from_map(SQUARE),
    "triangle": World.triangle(),
    "robot_arm": World.from_map(DIAMOND),
    "line20": World.from_map(["." * 20]),
    "walls": World.from_map([".....", ".###.", ".#...", ".#.#.", "...#."]),
}
SCORES = ("Runs", "Correct goals", "Wrong goals", "First correct goal by action")


def begin(
    seed: int,
    accuracy: float = 0.8,
    method: str = "default",
    task: str = "grid",
    simulation: Mapping[str, Any] | None = None,
    **options: Any,
) -> Loop:
    """Each seed is another person."""
    subject = Subject(Simulation(accuracy=accuracy, **simulation or {}), seed, task)
    return start(WORLDS[task], subject, seed, method, **options)


def scores(loops: Sequence[Loop], actions: int) -> tuple[int, str, str, str]:
    """Of the last `actions` of each run. One with no correct goal counts as needing them all."""
    right, wrong, first = [], [], []
    for loop in loops:
        before = len(loop.assessments) - actions
        commits = [commit for commit in loop.commits if commit.action > before]
        hits = [commit.action - before for commit in commits if commit.right]
        right.append(len(hits))
        wrong.append(len(commits) - len(hits))
        first.append(min(hits, default=actions))
    return len(loops), f"{np.mean(right):.1f}", f"{np.mean(wrong):.2f}", f"{np.mean(first):.0f}"


def accuracy(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Method", "Participant", *SCORES, "Commits right", "Confidence claimed", "ms per action"
    for method, count in ("default", runs), ("paper", max(runs // SLOW_SHARE, 1)):
        everyone = []
        for percent in range(65, 95, 5):
            seeds = range(100 * percent, 100 * percent + count)
            loops = [begin(seed, percent / 100, method).play(ACTIONS) for seed in seeds]
            everyone += loops
            yield method, f"{percent} %", *scores(loops, ACTIONS), *_honesty(loops)
        yield method, "all", *scores(everyone, ACTIONS), *_honesty(everyone)


def _honesty(loops: Sequence[Loop]) -> tuple[str, str, str]:
    commits = [commit for loop in loops for commit in loop.commits]
    cost = f"{1e3 * np.mean([loop.cpu_s for loop in loops]):.2f}"
    if not commits:
        return "-", "-", cost
    right, claimed = np.mean([(commit.right, commit.confidence) for commit in commits], axis=0)
    return f"{100 * right:.1f} % of {len(commits)}", f"{100 * claimed:.1f} %", cost


def cost(runs: int) -> Iterator[tuple[str, str, str]]:
    """The loops take turns, so that a change in the machine's load falls on all alike."""
    yield "Method", "Actions", "CPU ms per action"
    stretches = ("default", 0), ("paper", 0), ("default", 400), ("default", 4900), ("paper", 400)
    counts = [100 if skipped else ACTIONS for _, skipped in stretches]
    seeds = range(max(runs // 10, 1))
    loops = [[begin(s, method=name).play(skipped) for s in seeds] for name, skipped in stretches]
    for _ in range(10):
        for group, count in zip(loops, counts, strict=True):
            for loop in group:
                loop.play(count // 10)
    for (method, skipped), group, count in zip(stretches, loops, counts, strict=True):
        mean_ms = 1e3 * np.mean([loop.cpu_s[skipped:] for loop in group])
        yield method, f"{skipped + 1}-{skipped + count}", f"{mean_ms:.2f}"


def silence(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Method", "Gaze", "Runs", "Commits per run", "Median `signal` after 100, 250, 500"
    slow = max(runs // SLOW_SHARE, 1)
    for method, gaze, count in ("default", 1, runs), ("default", 5, runs), ("paper", 1, slow):
        simulation = {"gaze_deg": gaze}
        loops = [begin(s, 0.5, method, simulation=simulation).play(ACTIONS) for s in range(count)]
        signals = "-"
        if method == "default":
            rows = [[loop.assessments[at - 1].signal for at in (100, 250, 500)] for loop in loops]
            signals = ", ".join(f"{value:.2f}" for value in np.median(rows, axis=0))
        commits = np.mean([len(loop.commits) for loop in loops])
        yield method, f"{gaze}°", count, f"{commits:.2f}", signals


def recovery(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Disturbance", *SCORES, "Wrong goals before"
    cases = (
        ("None, from action 150", 150, recoveries.undisturbed),
        ("Blinks that the EOG misses", 150, recoveries.blinks),
        ("FCz loose", 150, recoveries.loose_channel),
        ("FCz dead", 150, recoveries.dead_channel),
        ("Change of mind", 150, recoveries.change_of_mind),
        ("No judging for 100 actions", 150, recoveries.absence),
        ("Wrong early goal", 0, recoveries.wrong_early_goal),
        ("First 40 responses reversed", 0, recoveries.misleading_start),
    )
    for name, after, disturb in cases:
        loops = [begin(seed).play(after) for seed in range(runs)]
        for loop in loops:
            disturb(loop)
        before = np.mean([sum(not commit.right for commit in loop.commits) for loop in loops])
        yield name, *scores([loop.play(200) for loop in loops], 200), f"{before:.2f}"


def drift(runs: int) -> Iterator[tuple[str | int, ...]]:
    """Drift also weakens the response, so the yardstick is a person who was like that all along."""
    yield "Drift by action 1,200", "Course", *SCORES
    cases = ("40 ms later, 20 % smaller, 20°", 1), ("80 ms later, 36 % smaller, 40°", 2)
    seeds = range(runs // 2 or 1)
    for name, steps in cases:
        simulation = {"drift_per_hour": steps}
        loops = [begin(seed, simulation=simulation).play(1200) for seed in seeds]
        yield name, "Drifting", *scores(loops, 200)
        loops = [begin(seed, simulation=simulation) for seed in seeds]
        for loop in loops:
            loop.subject.examples(1100)
            loop.subject.gap_s = 0
        yield name, "So from the start", *scores([loop.play(700) for loop in loops], 200)


def head_start(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Start", *SCORES
    cases = (
        ("Nothing", 0, 0),
        ("30 labelled actions", 30, 0),
        ("100 labelled actions", 100, 0),
        ("An earlier model of 400", 400, 0),
        ("The same, from responses 60 ms later", 400, 60),
    )
    for name, count, shift_ms in cases:
        loops = []
        for seed in range(runs):
            earlier = Simulation(accuracy=0.75, participant=seed, latency_shift_ms=shift_ms)
            examples = Subject(earlier, 10_000 + seed).examples(count) if count else None
            loops.append(begin(seed, 0.75, examples=examples).play(200))
        yield name, *scores(loops, 200)


def tasks(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Task", *SCORES
    for task in WORLDS:
        yield task, *scores([begin(s, task=task).play(200) for s in range(runs)], 200)


def variety(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Condition", *SCORES
    sixteen = ["FCz", "Cz", "Fz", "CPz", "FC1", "FC2", "C1", "C2"]
    sixteen += ["CP1", "CP2", "Pz", "P3", "P4", "Oz", "Fp1", "Fp2"]
    for count in 1, 3, 16:
        loops = [begin(seed, channels=sixteen[:count]).play(200) for seed in range(runs)]
        yield f"Channels: {count}", *scores(loops, 200)
    for shift_ms in -120, 150:
        simulation = {"latency_shift_ms": shift_ms}
        loops = [begin(seed, simulation=simulation).play(200) for seed in range(runs)]
        yield f"Latency {shift_ms:+} ms", *scores(loops, 200)


def planners(runs: int) -> Iterator[tuple[str | int, ...]]:
    yield "Planner of `thesis`", *SCORES
    for planner in PLANNERS:
        seeds = range(runs // 2 or 1)
        loops = [begin(seed, 0.85, "thesis", planner=planner).play(300) for seed in seeds]
        yield planner, *scores(loops, 300)


TABLES = (accuracy, cost, silence, recovery, drift, head_start, tasks, variety, planners)


def main() -> None:
    by_name = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(by_name)}; by default all")
    parser.add_argument("--runs", type=int, default=20)
    args = parser.parse_args()
    if args.runs < 1 or not set(args.tables) <= set(by_name):
        parser.error(f"give at least 1 run, and tables from {', '.join(by_name)}")
    for name in args.tables or by_name:
        print(f"\n{name}\n")
        with threadpool_limits(1):
            for index, row in enumerate(by_name[name](args.runs)):
                print("|", " | ".join(map(str, row)), "|", flush=True)
                if not index:
                    print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
