"""Calibrating with earlier data and without: `python -m benchmarks.transfer`."""

import argparse
from collections.abc import Sequence

import numpy as np

from benchmarks.errp_sessions import (
    Watcher,
    first,
    last,
    mean_and_margin,
    percent_right,
    print_table,
)
from benchmarks.p300_recordings import Recording, load_recording, recording_paths
from decoding.errp.classifiers import errp_classifier
from decoding.layout import DecodingError, Examples, Floats, Layout
from decoding.p300.classifiers import p300_classifier
from decoding.training import TRANSFERS, train
from decoding.transfer.latency import ShiftFinder, published_shift_s
from decoding.transfer.pooling import join, matched, pool

SHIFTS_MS = (0, 40, 60, 110)
EARLIER, TESTED = 600, 600
COMMON_CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "PO8", "Oz")
FLASHES = (0, 50, 100, 200, 400)
ALL = "all of it, always"
"""Beside the transfers: the earlier data is never left out, as in the papers."""
ALTERNATIVES = (None, ALL, "latency")
CLASSIFIERS = {"errp": errp_classifier, "p300": p300_classifier}


def latency(people: int) -> None:
    """Simulated: the same person, with the response delayed by a known time."""
    for paradigm in CLASSIFIERS:
        errors_ms, scores = np.zeros((4, people, 4)), np.zeros((4, people, 2, 3))
        for person in range(people):
            layout, earlier = _session(paradigm, person, EARLIER)
            channels = CLASSIFIERS[paradigm]("default", layout).channels
            finder = ShiftFinder(earlier, layout, channels, paradigm)
            for k, shift_ms in enumerate(SHIFTS_MS):
                _, later = _session(paradigm, person, 200 + TESTED, k + 1, shift_ms)
                parts, test = [first(later, 50), first(later, 200)], last(later, TESTED)
                found_s = [finder.shift_s(own) for own in parts]
                found_s += [published_shift_s(earlier, own, layout, paradigm) for own in parts]
                errors_ms[k, person] = abs(1000 * np.array(found_s) - shift_ms)
                scores[k, person] = [
                    [_score(paradigm, layout, own, test, earlier, how) for how in ALTERNATIVES]
                    for own in parts
                ]
        header = ["50 trials", "200 trials", "Thesis, 50", "Thesis, 200"]
        rows = zip(SHIFTS_MS, np.median(errors_ms, axis=1), strict=True)
        print_table([f"{paradigm}: median error, ms", *header], [[ms, *row] for ms, row in rows])
        header = ["New trials", "Afresh", "Uncorrected", "Corrected", "Over the better"]
        rows = [
            [shift_ms, count, *scores[k, :, n].mean(axis=0), _lead(scores[k, :, n])]
            for n, count in enumerate((50, 200))
            for k, shift_ms in enumerate(SHIFTS_MS)
        ]
        print_table([f"{paradigm}: shift, ms", *header], rows)


def others(people: int) -> None:
    """Simulated: 600 trials of each of three other people, as in the 2011 paper."""
    for paradigm in CLASSIFIERS:
        cases = []
        for person in range(0, people, 4):
            layouts, sets = zip(
                *(_session(paradigm, person + k, FLASHES[-1] + TESTED) for k in range(4)),
                strict=True,
            )
            for own in sets:
                earlier = pool([first(part, EARLIER) for part in sets if part is not own])
                cases.append(_curves(paradigm, layouts[0], own, earlier))
        _print_curves(f"{paradigm}: own trials", cases)


def recorded(people: int) -> None:
    """Recorded P300, on the eight channels that all files have."""
    files = {path.stem: _attended(load_recording(path)) for path in recording_paths()}
    layout = next(iter(files.values()))[0]
    sets = {name: examples for name, (_, examples) in files.items()}
    strangers, days = [], []
    for person in dict.fromkeys(map(_person, sets)):
        theirs = [sets[name] for name in sets if _person(name) == person]
        firsts = {_person(name): sets[name] for name in reversed(sets) if _person(name) != person}
        earlier = pool([first(part, 900) for part in firsts.values()])
        strangers.append(_curves("p300", layout, theirs[0], earlier))
        days += [_curves("p300", layout, theirs[k], theirs[k - 1]) for k in range(1, len(theirs))]
    _print_curves(f"From other people ({len(strangers)} people): own flashes", strangers)
    _print_curves(f"From the recording before ({len(days)} pairs): own flashes", days)


def _session(
    paradigm: str, person: int, trials: int, day: int = 0, shift_ms: float = 0
) -> tuple[Layout, Examples]:
    watcher = Watcher(person, "square", day, latency_shift_ms=shift_ms)
    return watcher.layout, (watcher.calibrate if paradigm == "errp" else watcher.flashes)(trials)


def _score(
    paradigm: str,
    layout: Layout,
    own: Examples,
    test: Examples,
    earlier: Examples,
    transfer: str | None,
) -> float:
    """Balanced accuracy on `test`; that of guessing where there is too little to train on."""
    estimator, rng = CLASSIFIERS[paradigm]("default", layout), np.random.default_rng(0)
    if transfer == ALL:
        own, transfer = join([matched(earlier, own), own]), None
    reuse = {"earlier": earlier, "transfer": transfer, "paradigm": paradigm} if transfer else {}
    try:
        return percent_right(
            train(estimator, layout, own, rng, score=False, **reuse).estimator, test
        )
    except DecodingError:
        if transfer or len(own.labels) > 50:
            raise
        return 50.0


def _curves(
    paradigm: str, layout: Layout, examples: Examples, earlier: Examples
) -> list[list[float]]:
    """Calibrates on the first trials, and tests on all that no calibration reaches."""
    test = last(examples, len(examples.labels) - FLASHES[-1])
    return [
        [_score(paradigm, layout, first(examples, n), test, earlier, how) for n in FLASHES]
        for how in (None, *TRANSFERS, ALL)
    ]


def _print_curves(title: str, cases: Sequence[list[list[float]]]) -> None:
    means, (afresh, pooled, *_) = np.mean(cases, axis=0), np.transpose(cases, (1, 2, 0))
    rows = [
        [name, *row] for name, row in zip(("From nothing", *TRANSFERS, ALL), means, strict=True)
    ]
    gain = ["pooled less nothing", *map(mean_and_margin, pooled - afresh)]
    print_table([title, *FLASHES], [*rows, gain])


def _lead(scores: Floats) -> str:
    return mean_and_margin(scores[:, 2] - scores[:, np.argmax(scores[:, :2].mean(axis=0))])


def _attended(recording: Recording) -> tuple[Layout, Examples]:
    examples = recording.examples([k for k, at in enumerate(recording.targets) if at is not None])
    epochs = examples.epochs[:, recording.layout.rows(COMMON_CHANNELS)]
    return Layout(COMMON_CHANNELS, recording.layout.times_s), Examples(epochs, examples.labels)


def _person(name: str) -> str:
    return name.split("_day")[0]


def main() -> None:
    parts = {part.__name__: part for part in (latency, others, recorded)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--people", type=int, default=16, help="simulated participants")
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n{parts[name].__doc__}")
        parts[name](arguments.people)


if __name__ == "__main__":
    main()
