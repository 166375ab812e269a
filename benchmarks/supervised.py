"""The supervised classifiers and controllers: `python -m benchmarks.supervised`."""

import argparse
import os
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from benchmarks.errp_sessions import (
    Dealer,
    Watcher,
    first,
    mean_and_margin,
    percent_right,
    print_table,
)
from decoding.errp.classifiers import METHODS, errp_classifier
from decoding.errp.controller import Assessment, Controller
from decoding.errp.qlearning import QLearner, policy_share
from decoding.errp.shared import shared_control
from decoding.estimators.accuracy import Accuracy
from decoding.estimators.decoder import Decoder
from decoding.layout import Examples, Floats, Ints, Layout
from decoding.training import Trained, train

CALIBRATION = 400
GIVEN_UP_AFTER = 200
PUBLISHED = {"square": "r2", "robot_arm": "r2", "grid": "variance"}
TRAINING_GOALS = {"robot_arm": [0, 3]}
CONTROLS = [("default", 0.97), ("paper", 0.97), ("default", 0.9), ("paper", 0.9)]
CONTROL_HEADER = ["Planner", "Threshold", "Errors, %", "Accuracy, %", "Right goal, %", "Actions"]
GRIZOU = Path(os.environ.get("ERPLOOP_TEST_DATA", ""), "errp", "grizou_s4.npz")
SITES = "Fp AF F FC C CP P PO"


def recorded(people: int) -> None:
    """Ten-fold cross-validation on one person's recorded error potentials, in ten orders."""
    if not GRIZOU.exists():
        print("\nNo errp/grizou_s4.npz found. Set ERPLOOP_TEST_DATA to the recordings' folder.")
        return
    layout, examples = load_grizou(GRIZOU)
    rows = []
    for method in METHODS:
        figures = []
        for seed in range(10):
            rng = np.random.default_rng(seed)
            order = rng.permutation(len(examples.labels))
            epochs, labels = examples.epochs[order], examples.labels[order]
            true = _held_out(errp_classifier(method, layout), epochs, labels)
            null = _held_out(errp_classifier(method, layout), epochs, rng.permutation(labels))
            figures.append((true[0], null[0], true[1]))
        rows.append([method, *np.mean(figures, axis=0)])
    print_table(["Classifier", "Accuracy, %", "Shuffled, %", "Calibration error, points"], rows)


def learning(people: int) -> None:
    """Accuracy on 1,000 later actions, by the length of the calibration."""
    counts, scores = (50, 100, 200, 400), []
    for watcher in map(Watcher, range(people)):
        own, test = watcher.calibrate(counts[-1]), watcher.calibrate(1000)
        scores.append(
            [
                [percent_right(_trained(watcher, m, first(own, n)).estimator, test) for n in counts]
                for m in METHODS
            ]
        )
    rows = [[m, *row] for m, row in zip(METHODS, np.mean(scores, axis=0), strict=True)]
    print_table(["Classifier", *(f"{count} actions" for count in counts)], rows)


def faults(people: int) -> None:
    """The default's accuracy when FCz, the best channel, fails or some epochs are wild."""
    scores = {}
    for watcher in map(Watcher, range(people)):
        own, test = watcher.calibrate(CALIBRATION), watcher.calibrate(1000)
        fcz, rng = (slice(None), watcher.layout.channels.index("FCz")), watcher.rng
        for name, where, size_uv in [
            ("None", slice(0), 0),
            ("FCz flat", fcz, 0),
            ("FCz 300 µV of noise", fcz, 300),
            ("One epoch in 50 is 5 mV of noise", slice(None, None, 50), 5000),
        ]:
            bad_own, bad_test = (_spoilt(part, where, size_uv, rng) for part in (own, test))
            scores.setdefault(name, []).append(
                [
                    percent_right(_trained(watcher, "default", known).estimator, later)
                    for known, later in ((bad_own, test), (own, bad_test), (bad_own, bad_test))
                ]
            )
    rows = [[name, *np.mean(values, axis=0)] for name, values in scores.items()]
    print_table(["Fault", "In calibration", "In control", "In both"], rows)


def qlearning(people: int) -> None:
    """The share of the policy that is right after 100 actions, twice for each goal."""
    rows = []
    for task in ("square", "robot_arm"):
        for method in ("default", PUBLISHED[task]):
            figures = []
            for person in range(people):
                watcher, seen = Watcher(person, task), []
                own = watcher.calibrate(CALIBRATION, TRAINING_GOALS.get(task))
                learner = QLearner(watcher.table, _trained(watcher, method, own), watcher.rng)
                goals = 2 * list(range(len(watcher.world.goals)))
                shares = np.mean([_teach(watcher, learner, goal, seen) for goal in goals], axis=0)
                figures.append([_online(seen), *(100 * shares[[24, 49, 99]])])
            *early, last = np.transpose(figures)
            rows.append([task, method, *np.mean(early, axis=1), mean_and_margin(last)])
    print_table(["Task", "Classifier", "Online accuracy", "25 actions", "50", "100"], rows)


def shared(people: int) -> None:
    """25 goals on the grid for each participant, with the same starts for every row."""
    rows = [
        [method, *_goals(map(Watcher, range(people)), method, planner, threshold)]
        for method, planner, threshold in [
            *(("default", *case) for case in CONTROLS),
            (PUBLISHED["grid"], "paper", 0.9),
        ]
    ]
    print_table(["Classifier", *CONTROL_HEADER], rows)


def independent(people: int) -> None:
    """The same, with each answer drawn at random from held-out epochs of an open loop."""

    sets = [(watcher.layout, watcher.calibrate(1800)) for watcher in map(Watcher, range(people))]
    sources = {"Simulated": lambda person: Dealer(*sets[person], person)}
    if GRIZOU.exists():
        sources["Recorded"] = lambda seed: Dealer(*load_grizou(GRIZOU), seed)
    rows = [
        [name, *_goals(map(source, range(people)), "default", *case)]
        for name, source in sources.items()
        for case in CONTROLS
    ]
    print_table(["Epochs", *CONTROL_HEADER], rows)


def speed(people: int) -> None:
    """CPU time with 64 channels and three of EOG."""
    channels = [row + place for row in SITES.split() for place in "z1234567"]
    rng, eog = np.random.default_rng(0), ("HEOG", "VEOG", "REOG")
    layout = Layout((*channels, *eog), tuple(np.arange(52) / 64), eog)
    own = Examples(rng.normal(size=(CALIBRATION, 67, 52)), np.arange(CALIBRATION) % 5 // 4)
    failed = _spoilt(own, (slice(None), [16, 24, 32]), 100, rng)
    rows = []
    for method in METHODS:
        start_s = time.process_time()
        trained = train(errp_classifier(method, layout), layout, own, rng)
        row = [method, time.process_time() - start_s]
        for epochs in (own.epochs, failed.epochs):
            start_s = time.process_time()
            for epoch in epochs:
                trained.probability(epoch)
            row.append(f"{1000 * (time.process_time() - start_s) / len(epochs):.2f}")
        rows.append(row)
    print_table(["Classifier", "Training, s", "Verdict, ms", "With 3 failed channels, ms"], rows)


def load_grizou(path: Path) -> tuple[Layout, Examples]:
    with np.load(path) as file:
        times_s = file["tmin"] + np.arange(file["X"].shape[2]) / file["sfreq"]
        layout = Layout(tuple(file["ch_names"].tolist()), tuple(times_s.tolist()))
        return layout, Examples(file["X"], file["y"].astype(int))


def _held_out(estimator: Decoder, epochs: Floats, labels: Ints) -> tuple[float, float]:
    """Accuracy, and how far stated probabilities lie from the true shares, in ten bins."""
    folds = StratifiedKFold(10)
    stated = cross_val_predict(estimator, epochs, labels, cv=folds, method="predict_proba")[:, 1]
    weights = 0.5 / np.bincount(labels)[labels]
    gaps = np.bincount((10 * stated).astype(int), weights * (labels - stated))
    return 100 * Accuracy.of(labels, stated > 0.5).balanced, 100 * abs(gaps).sum()


def _trained(watcher: Watcher | Dealer, method: str, own: Examples) -> Trained:
    layout = watcher.layout
    return train(errp_classifier(method, layout), layout, own, watcher.rng, score=False)


def _spoilt(
    examples: Examples,
    where: slice | tuple[slice, int | list[int]],
    size_uv: float,
    rng: np.random.Generator,
) -> Examples:
    epochs = examples.epochs.copy()
    epochs[where] = size_uv * rng.normal(size=epochs[where].shape)
    return Examples(epochs, examples.labels)


def _act(
    watcher: Watcher | Dealer,
    controller: Controller,
    goal: int,
    state: int,
    seen: list[tuple[int, float | None]],
) -> tuple[int, Assessment]:
    action = controller.act(state)
    epoch, label = watcher.see(goal, state, action)
    assessment = controller.observe(state, action, epoch)
    seen.append((label, assessment.score))
    return action, assessment


def _teach(
    watcher: Watcher, learner: QLearner, goal: int, seen: list[tuple[int, float | None]]
) -> list[float]:
    world, state, shares = watcher.world, watcher.start(goal), []
    learner.new_goal()
    for _ in range(100):
        action, _ = _act(watcher, learner, goal, state, seen)
        arrived = world.arrives[goal, state, action]
        state = watcher.start(goal) if arrived else world.next_state[state, action]
        shares.append(policy_share(learner.greedy(), watcher.table, goal))
    return shares


def _goals(
    watchers: Iterable[Watcher | Dealer], method: str, planner: str, threshold: float
) -> tuple[str | float, ...]:
    figures = []
    for person, watcher in enumerate(watchers):
        trained, seen = _trained(watcher, method, watcher.calibrate(CALIBRATION)), []
        control = shared_control(planner, watcher.table, trained, watcher.rng, threshold)
        starts = np.random.default_rng(person).integers(25, size=25)
        runs = [_steer(watcher, control, *run, seen) for run in enumerate(starts)]
        errors = 100 * np.mean(seen, axis=0)[0]
        figures.append([errors, _online(seen), *np.mean(runs, axis=0) * (100, 1)])
    *means, right, actions = np.transpose(figures)
    return planner, str(threshold), *np.mean(means, axis=1), *map(mean_and_margin, (right, actions))


def _steer(
    watcher: Watcher | Dealer,
    control: Controller,
    goal: int,
    state: int,
    seen: list[tuple[int, float | None]],
) -> tuple[bool, int]:
    """Whether it commits to the right goal, and after how many actions."""
    control.new_goal()
    for count in range(1, GIVEN_UP_AFTER + 1):
        action, assessment = _act(watcher, control, goal, state, seen)
        if assessment.committed is not None:
            return assessment.committed == goal, count
        state = watcher.world.next_state[state, action]
    return False, GIVEN_UP_AFTER


def _online(seen: list[tuple[int, float | None]]) -> float:
    labels, scores = np.transpose(seen)
    return 100 * Accuracy.of(labels, scores > 0.5).balanced


def main() -> None:
    measures = (recorded, learning, faults, qlearning, shared, independent, speed)
    parts = {part.__name__: part for part in measures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--people", type=int, default=20, help="simulated participants")
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n{parts[name].__doc__}")
        parts[name](arguments.people)


if __name__ == "__main__":
    main()
