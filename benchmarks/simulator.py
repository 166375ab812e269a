"""Whether the simulated participant is as clear as asked, how it compares, and what it costs.

python -m benchmarks.simulator accuracy | signals | speed
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score

from acquisition.chain import OPENING_TRAIN_S, SignalChain
from acquisition.simulation.accuracy import TRAINING_EPOCHS, YARDSTICKS
from acquisition.simulation.amplifier import SimulatedAmplifier
from acquisition.simulation.epochs import SimulatedEpochs
from decoding.layout import Floats, Ints
from protocols.markers import Event, Marker, Truth
from protocols.schema.signal import Epochs, Photodiode, Stream
from protocols.schema.simulation import Simulation

ACCURACIES = (0.5, 0.65, 0.7, 0.75, 0.9)
KINDS = {
    "grid": (Event.ACTION, Truth.CORRECT, Truth.ERROR),
    "speller": (Event.FLASH, Truth.NONTARGET, Truth.TARGET),
}
GAP_S = (1.7, 3.0)
DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))


def stimuli(task: str, count: int, seed: int, gap_s: tuple[float, float] = GAP_S) -> list[Marker]:
    """A calibration: errors or targets at their usual rate, in any direction."""
    event, *truths = KINDS[task]
    rng = np.random.default_rng([seed, count])
    times_s = 6 + np.cumsum(rng.uniform(*gap_s, count))
    labels = rng.random(count) < YARDSTICKS[event].share
    moves = [{"direction": each} for each in DIRECTIONS] if event is Event.ACTION else [{}]
    return [
        Marker(100 + n, event, float(at_s), truths[int(label)], moves[rng.integers(len(moves))])
        for n, (at_s, label) in enumerate(zip(times_s, labels, strict=True))
    ]


def through_chain(
    settings: Simulation, seed: int, task: str, section: Epochs, markers: list[Marker]
) -> tuple[tuple[str, ...], Floats]:
    """Channel names and epochs, from samples, timed by the photodiode."""
    amplifier = SimulatedAmplifier(settings, seed, task, 0.0)
    chain = SignalChain(amplifier.infos, Stream(), Photodiode(), section)
    train = [Marker(n, Event.SYNC, 1 + at_s) for n, at_s in enumerate(OPENING_TRAIN_S)]
    waiting, epochs = (train + markers)[::-1], []
    for now_s in np.arange(1, markers[-1].time_s + 6, 4.0):
        while waiting and waiting[-1].time_s < now_s + 0.1:
            amplifier.hear(waiting[-1])
            chain.expect(waiting.pop())
        for source, chunk in amplifier.read(now_s):
            chain.push(source, chunk)
        epochs += [each.data for each in chain.pop()]
    return chain.channels, np.array(epochs)


def drawn(
    settings: Simulation, seed: int, task: str, section: Epochs, markers: list[Marker]
) -> tuple[tuple[str, ...], Floats]:
    """The same at epoch level."""
    source = SimulatedEpochs(settings, seed, task, section)
    gaps_s = np.diff([0, *(each.time_s for each in markers)])
    epochs = [
        source.draw(each.truth, each.data.get("direction", (0, 0)), gap_s)
        for each, gap_s in zip(markers, gaps_s, strict=True)
    ]
    return source.channels, np.array(epochs)


def reached(
    level: Callable[[Simulation, int, str, Epochs, list[Marker]], tuple[tuple[str, ...], Floats]],
    task: str,
    accuracy: float,
    seed: int,
    tested: int,
    gap_s: tuple[float, float] = GAP_S,
    priors: tuple[float, float] | None = (0.5, 0.5),
) -> float:
    """Balanced accuracy of scikit-learn's shrinkage LDA, on epochs after those it learned from.

    Its `priors` also weight the classes' covariances; None pools them by their counts.
    """
    yardstick = YARDSTICKS[KINDS[task][0]]
    markers = stimuli(task, TRAINING_EPOCHS + tested, seed, gap_s)
    simulation = Simulation(accuracy=accuracy, channels=yardstick.channels)
    _, epochs = level(simulation, seed, task, yardstick.epochs, markers)
    features = epochs[:, : len(yardstick.channels)].reshape(len(markers), -1)
    labels = np.array([each.truth.label for each in markers])
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    lda.fit(features[:TRAINING_EPOCHS], labels[:TRAINING_EPOCHS])
    midway = np.log(lda.priors_[1] / lda.priors_[0])
    guesses = lda.decision_function(features[TRAINING_EPOCHS:]) > midway
    return balanced_accuracy_score(labels[TRAINING_EPOCHS:], guesses)


def accuracy_table(people: int, tested: int) -> None:
    print("| Asked |", " | ".join(f"{100 * each:.0f}" for each in ACCURACIES), "|")
    rows = [
        ("Error potential, epochs", drawn, "grid", GAP_S),
        ("Error potential, samples", through_chain, "grid", GAP_S),
        ("P300, epochs", drawn, "speller", GAP_S),
        ("P300, samples", through_chain, "speller", GAP_S),
        ("P300, samples, a flash every 250 ms", through_chain, "speller", (0.25, 0.25)),
    ]
    for name, level, task, gap_s in rows:
        cells = []
        for column, accuracy in enumerate(ACCURACIES):
            seeds = range(100 + column * people, 100 + (column + 1) * people)
            found = [100 * reached(level, task, accuracy, seed, tested, gap_s) for seed in seeds]
            cells.append(f"{np.mean(found):.1f} ± {np.std(found, ddof=1):.1f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    for task in KINDS:
        seeds = range(100 + 4 * people, 100 + 5 * people)
        found = [100 * reached(drawn, task, 0.9, seed, tested, priors=None) for seed in seeds]
        print(f"Covariance pooled by counts, {task}, epochs, 90 asked: {np.mean(found):.1f}")


def speed() -> None:
    def run(actions: int) -> None:
        amplifier = SimulatedAmplifier(Simulation(), 0, "grid", 0.0)
        for n in range(actions):
            truth = Truth.CORRECT if n % 5 else Truth.ERROR
            amplifier.hear(Marker(n, Event.ACTION, 3.25 * n + 0.1, truth, {"direction": (1, 0)}))
            for step in range(1, 14):
                amplifier.read(3.25 * n + step / 4)

    began_s = time.process_time()
    run(500)
    print(f"27 minutes, read every 250 ms: {time.process_time() - began_s:.2f} s CPU")
    for actions in (500, 5000):
        tracemalloc.start()
        run(actions)
        print(f"Peak memory, {actions} actions: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()
    markers = stimuli("grid", 10_000, 0)
    began_s = time.process_time()
    drawn(Simulation(), 0, "grid", Epochs(), markers)
    print(f"One epoch: {1e3 * (time.process_time() - began_s) / len(markers):.2f} ms CPU")
    start = (
        "import time; from acquisition.simulation.device import SimulatedAmplifier, Simulation;"
        "SimulatedAmplifier(Simulation(), 0, 'grid', 0.0).read(1); print(time.process_time())"
    )
    starts_s = [float(subprocess.check_output([sys.executable, "-c", start])) for _ in range(5)]
    print(f"From a new process to the first samples: {statistics.median(starts_s):.2f} s CPU")


def background_figures(
    eeg_uv: Floats, channels: Iterable[str], rate_hz: float
) -> tuple[float, ...]:
    """Size from 1 to 10 Hz at Cz, spectral slope, and how alike Cz is to Pz and to Oz."""
    rows = [list(channels).index(name) for name in ("Cz", "Pz", "Oz")]
    band = signal.butter(4, (1, 10), "bandpass", fs=rate_hz, output="sos")
    filtered = signal.sosfilt(band, eeg_uv[rows] - eeg_uv[rows, :1])
    # Medians over stretches of 2 s, so that artefacts do not count.
    length = 2 * round(rate_hz)
    stretches = [filtered[:, at : at + length] for at in range(0, filtered.shape[1] - 9, length)]
    size_uv = np.median([np.sqrt(np.mean(each[0] ** 2)) for each in stretches])
    alike = np.median([np.corrcoef(each)[0, 1:] for each in stretches], axis=0)
    hz, power = signal.welch(eeg_uv[rows[0]], rate_hz, nperseg=length, average="median")
    fitted = (hz >= 2) & (hz <= 20) & ((hz < 7) | (hz > 14))
    return size_uv, np.polyfit(np.log(hz[fitted]), np.log(power[fitted]), 1)[0], *alike


def power_figures(epochs: Floats, labels: Ints) -> tuple[float, float]:
    correct, errors = (np.mean(epochs[labels == label, 0] ** 2) for label in (0, 1))
    return np.sqrt(correct), errors / correct


def difference_waves(task: str, people: int, accuracy: float, channel: str) -> Floats:
    """Each person's true difference wave on the scalp, by millisecond."""
    section = Epochs(band_hz=None, window_s=(0, 0.9), rate_hz=200)
    settings = Simulation(accuracy=accuracy, channels=(channel,))
    sources = (SimulatedEpochs(settings, seed, task, section) for seed in range(people))
    truth = Truth.ERROR if channel == "FCz" else Truth.TARGET
    waves = np.array([each.difference_wave(truth)[0] for each in sources])
    return np.array([np.interp(np.arange(900), 5 * np.arange(181), wave) for wave in waves])


def signals(data: str | None, people: int = 40) -> None:
    def row(name: str, figures: Sequence[Sequence[float]]) -> None:
        quantiles = np.percentile(figures, (0, 50, 100), axis=0).T
        spans = (f"{median:.2f} ({least:.2f} to {most:.2f})" for least, median, most in quantiles)
        print(f"| {name} ({len(figures)}) |", " | ".join(spans), "|")

    print("| Background | Cz, µV | Slope | r(Cz, Pz) | r(Cz, Oz) |")
    amplifiers = (SimulatedAmplifier(Simulation(), seed, "grid", 0.0) for seed in range(people))
    rests = ((each.read(120)[0][1].values.T, each.infos[0].labels) for each in amplifiers)
    row("Simulated", [background_figures(*rest, 256) for rest in rests])
    for name in ("guger", "panel") if data else ():
        files = [np.load(path) for path in sorted(Path(data).glob(f"p300/{name}*.npz"))]
        row(name, [background_figures(f["eeg"], f["ch_names"], float(f["sfreq"])) for f in files])
    print("| Error potential at 79 % | Correct epochs at FCz, µV | Power, errors over correct |")
    section, markers = Epochs(window_s=(0.2, 0.7), rate_hz=32), stimuli("grid", 1000, 0)
    settings = Simulation(accuracy=0.79, channels=("FCz",))
    labels = np.array([each.truth.label for each in markers])
    sets = (drawn(settings, seed, "grid", section, markers)[1] for seed in range(people))
    row("Simulated", [power_figures(epochs, labels) for epochs in sets])
    if data:
        recorded = np.load(Path(data) / "errp/grizou_s4.npz")
        row("grizou_s4", [power_figures(recorded["X"], recorded["y"])])
    print("| Difference wave at 75 % | Positive peak, ms | µV | Trough after it, ms | µV |")
    for task in ("square", "triangle", "grid", "robot_arm", "speller", "wheelchair", "matrix3d"):
        flashes = task in ("speller", "wheelchair", "matrix3d")
        waves = difference_waves(task, people, 0.75, "Pz" if flashes else "FCz")
        peaks = [(wave.argmax(), wave.max()) for wave in waves]
        if not flashes:
            peaks = [
                (at, uv, at + w[at:].argmin(), w[at:].min())
                for (at, uv), w in zip(peaks, waves, strict=True)
            ]
        cells = (f"{each.mean():.1f} ± {each.std():.1f}" for each in np.array(peaks).T)
        print(f"| {task} |", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("accuracy", "signals", "speed"))
    parser.add_argument("--people", type=int, default=5, help="for each accuracy")
    parser.add_argument("--tested", type=int, default=1500, help="epochs of each person")
    parser.add_argument("--data", default=os.environ.get("ERPLOOP_TEST_DATA"), help="recordings")
    arguments = parser.parse_args()
    if arguments.part == "accuracy":
        accuracy_table(arguments.people, arguments.tested)
    elif arguments.part == "signals":
        signals(arguments.data)
    else:
        speed()


if __name__ == "__main__":
    main()
