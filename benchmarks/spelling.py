"""How much faster shared control spells English than `supervised`, in simulation.

    python -m benchmarks.spelling [--people 10] [--accuracy 0.8] [--text FILE]

Each person calibrates, and then copies a sentence and a name in every condition, at the `fast`
pace. The EEG is continuous, so responses overlap, and the P300 shrinks when targets crowd. The
prior comes from word frequencies and has never seen the text. Its context is the right text so
far, as it is for someone who mends each error.
"""

import argparse
import itertools
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.filters import CausalFilter, design
from acquisition.simulation.amplifier import SimulatedAmplifier
from benchmarks.p300 import fitted, header, row
from benchmarks.p300_recordings import TIMES_S
from decoding.layout import Examples, Floats, Layout
from decoding.p300.language import CharacterModel
from decoding.p300.metrics import Performance, performance
from decoding.p300.order import shuffled_flashes
from decoding.p300.selector import Selector
from decoding.p300.selectors import trained_selector
from decoding.training import Trained
from protocols.boards import SYMBOLS, Board
from protocols.markers import Event, Marker, Truth
from protocols.schema.p300 import FlashPace
from protocols.schema.simulation import Simulation

SENTENCES = (
    "please open the window because the room is warm",
    "my sister will bring some photographs on sunday",
    "could you move my left arm and turn on the radio",
    "the soup was too salty but i enjoyed the bread",
    "tell the doctor that the tablets make me dizzy",
    "we should book the ferry before prices go up",
    "i dreamt of walking along the beach with our dog",
    "who won the match last night and by how much",
    "remind me to pay the gas bill tomorrow morning",
    "thank you for the flowers they smell wonderful",
)
NAMES = ("xiuying", "okwuosa", "zbigniew", "qureshi", "nguyen")
CONDITIONS = {
    "supervised": (False, False),
    "language prior": (True, False),
    "adaptive flashing": (False, True),
    "both": (True, True),
}
CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "PO8", "Oz")
LAYOUT = Layout(CHANNELS, tuple(TIMES_S))
BOARD = Board.from_symbols(SYMBOLS)
PACE = FlashPace()
RATE_HZ = 128
CALIBRATION_SELECTIONS = 12
MOST_REPETITIONS = 15
"""More than the preset allows, so that every condition can reach the same threshold."""


class Sitting:
    """A simulated person in front of the speller, on a clock that waits for nobody."""

    def __init__(self, person: int, accuracy: float, seed: int) -> None:
        settings = Simulation(
            accuracy=accuracy, participant=person, channels=CHANNELS, rate_hz=RATE_HZ, light=False
        )
        self._amplifier = SimulatedAmplifier(settings, seed, "speller", 0.0)
        self._filter = CausalFilter(design((0.5, 20), 50, RATE_HZ), len(CHANNELS))
        self._stamps_s, self._samples = np.empty(0), np.empty((0, len(CHANNELS)))
        self._numbers, self.now_s = itertools.count(), 10.0

    def select(
        self, target: int, next_flash: Callable[[], int | None]
    ) -> Iterator[tuple[int, Floats]]:
        """Show flashes until there is none, and yield each with its epoch once that has ended."""
        self.now_s += PACE.cue_s
        waiting = deque()
        while (flash := next_flash()) is not None:
            truth = Truth.TARGET if BOARD.covers[flash, target] else Truth.NONTARGET
            marker = Marker(next(self._numbers), Event.FLASH, self.now_s, truth)
            self._amplifier.hear(marker)
            waiting.append((flash, self._amplifier.onsets[marker.n]))
            self.now_s += PACE.interval_s[0]
            yield from self._ended(waiting)
        while waiting:
            self.now_s += PACE.interval_s[0]
            yield from self._ended(waiting)
        self.now_s += PACE.feedback_s

    def _ended(self, waiting: deque[tuple[int, float]]) -> Iterator[tuple[int, Floats]]:
        while waiting and waiting[0][1] + TIMES_S[-1] < self.now_s - 1 / RATE_HZ:
            flash, onset_s = waiting.popleft()
            for _, chunk in self._amplifier.read(self.now_s):
                filtered = self._filter(chunk.values[:, : len(CHANNELS)].astype(float), seam=False)
                self._stamps_s = np.r_[self._stamps_s, chunk.stamps][-2 * RATE_HZ :]
                self._samples = np.vstack([self._samples, filtered])[-2 * RATE_HZ :]
            times_s = onset_s + TIMES_S
            yield flash, np.array([np.interp(times_s, self._stamps_s, v) for v in self._samples.T])


def calibrate(sitting: Sitting, rng: np.random.Generator) -> Trained:
    rows = []
    for group, target in enumerate(rng.integers(len(BOARD.options), size=CALIBRATION_SELECTIONS)):
        order = iter([*shuffled_flashes(len(BOARD.covers), PACE.repetitions, rng), None])
        shown = sitting.select(target, order.__next__)
        rows += [(epoch, int(BOARD.covers[flash, target]), group) for flash, epoch in shown]
    return fitted("default", LAYOUT, Examples(*map(np.array, zip(*rows, strict=True))))


def copy(
    text: str, sitting: Sitting, selector: Selector, language: CharacterModel | None
) -> Iterator[tuple[int, int | None, float, float]]:
    """The target, choice, repetitions and duration of each selection."""
    for place, target in enumerate(BOARD.spell(text)):
        start_s, shown = sitting.now_s, 0
        selector.begin(language.prior(text[:place]) if language else None)
        for flash, epoch in sitting.select(target, selector.next_flash):
            selector.observe(flash, epoch)
            shown += 1
        yield target, selector.finish().option, shown / len(BOARD.covers), sitting.now_s - start_s


def spell(
    texts: Mapping[str, Sequence[str]], people: int, accuracy: float, conditions: Collection[str]
) -> dict[tuple[str, str], list[list[tuple[int, int | None, float, float]]]]:
    """The selections of each person, by text and condition."""
    english = CharacterModel.from_wordfreq("en", BOARD.options, BOARD.space, BOARD.backspace)
    found = {}
    for person in range(people):
        rng = np.random.default_rng(person)
        trained = calibrate(Sitting(person, accuracy, seed=2 * person), rng)
        for (title, lines), name in itertools.product(texts.items(), conditions):
            text = lines[person % len(lines)]
            informed, adaptive = CONDITIONS[name]
            options = {"method": "default", "repetitions": MOST_REPETITIONS, "adaptive": adaptive}
            selector = trained_selector(BOARD.covers, trained, LAYOUT, rng, **options)
            sitting = Sitting(person, accuracy, seed=2 * person + 1)
            made = list(copy(text, sitting, selector, english if informed else None))
            found.setdefault((title, name), []).append(made)
    return found


def measured(selections: Sequence[tuple[int, int | None, float, float]]) -> Performance:
    return performance(*zip(*selections, strict=True), len(BOARD.options))


def attempts_per_min(selections: Sequence[tuple[int, int | None, float, float]]) -> float:
    return 60 * len(selections) / sum(duration_s for *_, duration_s in selections)


def report(found: dict[tuple[str, str], list[list[tuple[int, int | None, float, float]]]]) -> None:
    titles = "Right", "Wrong", "Repetitions", "Symbols tried a minute", "Faster (range of people)"
    header("Copy spelling, pauses included", "Text", "Condition", *titles)
    for (title, name), people in found.items():
        plain = found[title, "supervised"]
        everyone = [made for person in people for made in person]
        all_plain = [made for person in plain for made in person]
        total, gain = measured(everyone), attempts_per_min(everyone) / attempts_per_min(all_plain)
        each = [
            attempts_per_min(a) / attempts_per_min(b) for a, b in zip(people, plain, strict=True)
        ]
        row(
            title,
            name,
            f"{100 * total.accuracy:.1f} %",
            f"{100 * total.wrong / total.attended:.1f} %",
            f"{total.repetitions:.2f}",
            f"{attempts_per_min(everyone):.2f}",
            f"{gain - 1:+.0%} ({min(each) - 1:+.0%} to {max(each) - 1:+.0%})".replace("%", " %"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--accuracy", type=float, default=0.8, help="the simulation's setting")
    parser.add_argument("--text", type=Path, help="English to copy instead, a line for each person")
    parser.add_argument("--brief", action="store_true", help="leave out each aid on its own")
    args = parser.parse_args()
    lines = args.text.read_text(encoding="utf-8").splitlines() if args.text else SENTENCES
    lines = [" ".join(words) for line in lines if (words := re.findall("[a-z]+", line.lower()))]
    conditions = ("supervised", "both") if args.brief else CONDITIONS
    report(spell({"English": lines, "Names": NAMES}, args.people, args.accuracy, conditions))


if __name__ == "__main__":
    main()
