"""Flashing what is still uncertain."""

import numpy as np

from decoding.layout import Floats
from decoding.p300.tally import Tally


def best_flash(tally: Tally, belief: Floats, rng: np.random.Generator) -> int:
    """The flash that leaves the least confusion between pairs of hypotheses."""
    covers = np.hstack([tally.covers, np.zeros((len(tally.covers), 1), dtype=bool)])
    parts = covers[:, :, None] != covers[:, None, :]
    confusion = np.sqrt(np.outer(belief, belief)) * 0.7 ** parts[tally.in_flight].sum(axis=0)
    gains = np.sum(parts * confusion, axis=(1, 2)) * rng.uniform(0.95, 1, len(covers))
    gains[tally.asked[-1:]] = -1
    return int(np.argmax(gains))
