"""Onset error, what correcting it does for decoding, and what the signal chain costs.

python -m benchmarks.timing [--data FOLDER] [--participants N]
"""

import argparse
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.chain import Epoch
from acquisition.streams import Chunk, StreamInfo
from analysis.timing import measure
from benchmarks.rehearsal import START_S, Tape, feed, record
from decoding.errp.classifiers import errp_classifier
from decoding.estimators.decoder import Decoder
from decoding.layout import Floats, Layout
from decoding.p300.classifiers import p300_classifier
from protocols.markers import Marker
from protocols.schema.signal import Photodiode

SLIPS = {"frame_slips": 0.1}
ONSET_CASES = {
    "256 Hz": {},
    "lag 300 ms, flashes 125 ms apart": {"lag_ms": 300, "gap_s": 0.125},
    "125 Hz": {"rate_hz": 125},
    "1,000 Hz": {"rate_hz": 1000},
    "inverted and AC-coupled": {"faults": {"light": ["inverted", "ac-coupled"], **SLIPS}},
    "hum a quarter of the pulse": {"faults": {"light": ["humming"], **SLIPS}},
    "backlight chopped at 200 Hz": {"faults": {"light": ["chopped"], **SLIPS}},
    "light on its own stream": {"faults": {"light": ["own-stream"], **SLIPS}},
    "stamps jitter by 4 ms": {"faults": {"stamp_jitter_ms": 4, **SLIPS}},
    "rate 0.1 % off": {"faults": {"rate_ratio": 1.001, **SLIPS}},
}
PARADIGMS = {
    "error potential": ("grid", errp_classifier, 1000, 1.2),
    "P300": ("speller", p300_classifier, 2000, 0.25),
}
RECORDINGS = {
    "eego_photodiode.xdf": ("LSL_Markers", ["1"], "Bipolar0"),
    "unicorn_lsl_photodiode.xdf": ("PsychopyMarkerStream", ["1"], "0"),
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def onset_errors() -> None:
    title = "Onset error in ms (simulated; lag 40 ms, jitter 8 ms, one frame in ten slips)"
    header(title, "Case", "Missed", "Per event, RMS", "Worst", "Constant, RMS", "None, RMS")
    for name, changes in ONSET_CASES.items():
        usual = {"gap_s": 0.253, "lag_ms": 40, "jitter_ms": 8, "faults": SLIPS}
        tape = record(1000, channels=("Cz",), **{**usual, **changes})
        chain = tape.chain()
        epochs = tape.play(chain)
        errors = tape.errors_ms(epochs)
        lags = np.array([1e3 * (tape.onsets_s[e.marker.n] - e.marker.time_s) for e in epochs])
        figures = (rms(errors), np.abs(errors).max(), lags.std(), rms(lags))
        row(name, chain.figures()["missed"], *(f"{each:.2f}" for each in figures))


def by_flip(tape: Tape, shift_s: float) -> list[Epoch]:
    """The epochs of a suite with no photodiode, which adds a constant to every flip."""
    items = [
        (source, replace(item, time_s=item.time_s + shift_s) if isinstance(item, Marker) else item)
        for source, item in tape.items
    ]
    return replace(tape, items=items).play(tape.chain(photodiode=Photodiode(channel=None)))


def accuracies(paradigm: str, jitter_ms: float, participant: int) -> list[float]:
    """Trained on the first half of a run, tested on the second."""
    task, classifier, count, gap_s = PARADIGMS[paradigm]
    settings = {"accuracy": 0.8, "lag_ms": 60, "jitter_ms": jitter_ms, "faults": SLIPS}
    tape = record(count, gap_s, 2.0, participant, task, **settings)
    chain = tape.chain()
    corrected = tape.play(chain)
    layout, half = Layout(chain.channels, chain.times_s, chain.eog), count // 2
    labels = np.array([epoch.marker.truth.label for epoch in corrected])
    lag_s = np.mean([tape.onsets_s[e.marker.n] - e.marker.time_s for e in corrected[:half]])

    def score(model: Decoder, epochs: Sequence[Epoch]) -> float:
        said = model.predict_proba(np.array([e.data for e in epochs[half:]]))[:, 1] > 0.5
        return 50 * (said[labels[half:] == 1].mean() + 1 - said[labels[half:] == 0].mean())

    scores = []
    for epochs in (corrected, by_flip(tape, lag_s), by_flip(tape, 0.0)):
        model = classifier("default", layout)
        model.fit(np.array([epoch.data for epoch in epochs[:half]]), labels[:half])
        scores.append(score(model, epochs))
    return [*scores, score(model, by_flip(tape, -0.04))]


def decoding(participants: int) -> None:
    title = (
        f"Balanced accuracy in % (simulated; {participants} participants; in brackets the "
        "difference from per-event correction, with its standard error)"
    )
    header(title, "Potential", "Jitter", "Per event", "Constant", "None", "None, lag 40 ms longer")
    for paradigm in PARADIGMS:
        for jitter_ms in (8, 25):
            scores = np.array([accuracies(paradigm, jitter_ms, k) for k in range(participants)])
            losses = (scores - scores[:, :1]).T[1:]
            others = [
                f"{mean:.1f} ({loss.mean():+.1f} ± {loss.std(ddof=1) / participants**0.5:.1f})"
                for mean, loss in zip(scores.mean(axis=0)[1:], losses, strict=True)
            ]
            row(paradigm, f"{jitter_ms} ms", f"{scores[:, 0].mean():.1f}", *others)


def widened(tape: Tape, channels: int) -> Tape:
    """The tape's first channel repeated, and its light."""
    labels = (*(f"E{k}" for k in range(channels)), "Photodiode")
    info = StreamInfo("wide", "EEG", tape.infos[0].rate_hz, labels, *[("",) * len(labels)] * 2)
    columns = [0] * channels + [-1]
    items = [
        (source, replace(item, values=item.values[:, columns]) if isinstance(item, Chunk) else item)
        for source, item in tape.items
    ]
    return replace(tape, infos=[info], items=items)


def cost() -> None:
    header("CPU time of the chain", "Stream", "Signal (s)", "CPU (s)", "A call, 99th centile (ms)")
    live = record(480, 0.125, 0.01, rate_hz=1000, channels=("Cz",))
    tapes = {
        "24 channels, 256 Hz, in chunks of 0.5 s": record(500, 3.24, 0.5),
        "64 channels, 1,000 Hz, in chunks of 10 ms": widened(live, 64),
    }
    for name, tape in tapes.items():
        chain, spent_s = tape.chain(), []
        for source, item in tape.items:
            start_s = time.thread_time()
            feed(chain, source, item)
            chain.pop()
            spent_s.append(time.thread_time() - start_s)
        signal_s, worst_ms = tape.items[-1][1].arrival_s - START_S, 1e3 * np.percentile(spent_s, 99)
        row(name, f"{signal_s:.0f}", f"{sum(spent_s):.1f}", f"{worst_ms:.1f}")


def recordings(folder: Path) -> None:
    keys = ("matched", "missed", "lag_ms", "jitter_ms", "drift_ms_per_min")
    header("erploop timing (recorded)", "File", *keys)
    for name, choices in RECORDINGS.items():
        figures = measure(folder / "xdf" / name, *choices).figures()
        row(name, *(figures[key] for key in keys))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("ERPLOOP_TEST_DATA"))
    parser.add_argument("--participants", type=int, default=8)
    given = parser.parse_args()
    if given.data:
        recordings(given.data)
    onset_errors()
    cost()
    decoding(max(given.participants, 2))


if __name__ == "__main__":
    main()
