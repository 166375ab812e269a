import numpy as np
import pytest
from scipy.signal import lfilter

from decoding.layout import Examples, Layout
from decoding.p300.classifiers import p300_classifier
from decoding.p300.order import shuffled_flashes
from decoding.training import Trained
from protocols.boards import SYMBOLS, Board


class Person:
    """Coloured noise that the channels share, and a known wave after each target."""

    layout = Layout(("Fz", "Cz", "Pz", "PO7", "PO8", "Oz"), tuple(np.arange(26) / 32))
    pattern = np.array([0.2, 0.8, 1.0, 0.3, 0.3, -0.2])
    mixing = np.eye(6) + 0.5
    memory = 0.7

    def __init__(self, size=2.0, latency_s=0.35, seed=0, covers=None):
        self.rng = np.random.default_rng(seed)
        self.covers = Board.from_symbols(SYMBOLS).covers if covers is None else covers
        course = np.exp(-(((np.array(self.layout.times_s) - latency_s) / 0.09) ** 2))
        self.wave = size * np.outer(self.pattern, course)

    def epochs(self, labels):
        sources = lfilter([1], [1, -self.memory], self.rng.normal(size=(len(labels), 6, 40)))
        return self.mixing @ sources[..., -26:] + np.multiply.outer(labels, self.wave)

    def covariance(self):
        lags = abs(np.arange(26)[:, None] - np.arange(26))
        return np.kron(self.mixing @ self.mixing.T, self.memory**lags / (1 - self.memory**2))

    def examples(self, selections=10, repetitions=6):
        targets = self.rng.integers(self.covers.shape[1], size=selections)
        orders = [shuffled_flashes(len(self.covers), repetitions, self.rng) for _ in targets]
        labels = self.covers[orders, targets[:, None]].astype(int).ravel()
        return Examples(self.epochs(labels), labels, np.repeat(range(selections), len(orders[0])))

    def trained(self, method="default", **amount):
        examples = self.examples(**amount)
        model = p300_classifier(method, self.layout).fit(examples.epochs, examples.labels)
        return Trained(model, None, examples)

    def select(self, selector, target, prior=None, lost=0.0):
        """Attend to a target, or to none, with epochs three flashes late as in a run."""
        selector.begin(prior)
        shown = []

        def observe(flash):
            label = int(target is not None and self.covers[flash, target])
            selector.observe(flash, None if self.rng.random() < lost else self.epochs([label])[0])

        while (flash := selector.next_flash()) is not None:
            shown.append(flash)
            if len(shown) > 3:
                observe(shown[-4])
        for flash in shown[-3:]:
            observe(flash)
        return selector.finish(), shown


@pytest.fixture(scope="session")
def person():
    return Person
