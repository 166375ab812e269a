"""The simulated amplifier played into the signal chain, with the true onsets kept beside."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.chain import OPENING_TRAIN_S, Epoch, SignalChain
from acquisition.simulation.amplifier import SimulatedAmplifier
from acquisition.streams import Chunk, ClockOffset, StreamInfo
from decoding.layout import Floats
from protocols.markers import Event, Marker, Truth
from protocols.schema.signal import Epochs, Photodiode, Stream
from protocols.schema.simulation import Simulation

START_S = 5000.0
FIRST_STIMULUS_S = 6.0
"""From the amplifier's start, as the times of its faults are."""


@dataclass(frozen=True)
class Tape:
    """What reached the chain, in order, and when each stimulus truly appeared."""

    infos: list[StreamInfo]
    items: list[tuple[int, Marker | Chunk | ClockOffset]]
    onsets_s: dict[int, float]

    def chain(
        self,
        stream: Stream | None = None,
        photodiode: Photodiode | None = None,
        epochs: Epochs | None = None,
    ) -> SignalChain:
        return SignalChain(
            self.infos, stream or Stream(), photodiode or Photodiode(), epochs or Epochs()
        )

    def play(self, chain: SignalChain | None = None) -> list[Epoch]:
        chain = chain or self.chain()
        for source, item in self.items:
            feed(chain, source, item)
        return chain.abandon()

    def errors_ms(self, epochs: Sequence[Epoch]) -> Floats:
        return np.array([1e3 * (each.onset_s - self.onsets_s[each.marker.n]) for each in epochs])


def feed(chain: SignalChain, source: int, item: Marker | Chunk | ClockOffset) -> None:
    if isinstance(item, Marker):
        chain.expect(item)
    elif isinstance(item, Chunk):
        chain.push(source, item)
    else:
        chain.correct(source, item)


def record(
    count: int = 40,
    gap_s: float = 1.0,
    chunk_s: float = 0.5,
    seed: int = 0,
    task: str = "grid",
    **simulation: Any,
) -> Tape:
    """The opening train and then `count` stimuli, a fifth of which evoke the potential."""
    amplifier = SimulatedAmplifier(Simulation(**simulation), seed, task, START_S)
    onsets_s, items = {}, []
    for source, item in stream_of(amplifier, schedule(count, gap_s, seed, task), chunk_s):
        items.append((source, item))
        if isinstance(item, Marker):
            onsets_s[item.n] = amplifier.onsets[item.n]
    return Tape(amplifier.infos, items, onsets_s)


def schedule(count: int, gap_s: float, seed: int = 0, task: str = "grid") -> list[Marker]:
    rng = np.random.default_rng(seed)
    event, truths = Event.ACTION, (Truth.CORRECT, Truth.ERROR)
    if task == "speller":
        event, truths = Event.FLASH, (Truth.NONTARGET, Truth.TARGET)
    first_s = START_S + FIRST_STIMULUS_S + rng.random() / 60
    markers = [Marker(n, Event.SYNC, START_S + 1 + at_s) for n, at_s in enumerate(OPENING_TRAIN_S)]
    for k in range(count):
        truth = truths[int(rng.random() < 0.2)]
        data = {"direction": [[1, 0], [0, 1], [-1, 0], [0, -1]][rng.integers(4)]}
        markers.append(Marker(len(markers), event, first_s + k * gap_s, truth, data))
    return markers


def stream_of(
    amplifier: SimulatedAmplifier, markers: Sequence[Marker], chunk_s: float
) -> Iterator[tuple[int, Marker | Chunk | ClockOffset]]:
    """Markers, chunks and clock offsets in the order in which they would arrive."""
    told, offset_due_s = 0, START_S
    for now_s in np.arange(START_S, markers[-1].time_s + 2 + chunk_s, chunk_s).tolist():
        # The amplifier hears of a pulse before the samples that its edge reaches back into.
        while told < len(markers) and markers[told].time_s <= now_s + 0.05:
            amplifier.hear(markers[told])
            yield 0, markers[told]
            told += 1
        if now_s >= offset_due_s:
            offset_due_s += 3
            yield from amplifier.offsets(now_s)
        yield from amplifier.read(now_s)
