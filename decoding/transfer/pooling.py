"""Joining sets of examples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoding.layout import DecodingError, Examples


def pool(sets: Sequence[Examples]) -> Examples:
    """Different people's examples in one layout, each brought to the median person's size.

    Otherwise whoever has the largest EEG would decide the covariance for everyone.
    """
    sets = [part for part in sets if len(part.labels)] or sets
    sizes = [float(np.median(p.epochs.std(axis=2))) if len(p.labels) else 0.0 for p in sets]
    usual = float(np.median([size for size in sizes if size > 0] or [1]))
    gains = [usual / size if size > 0 else 1.0 for size in sizes]
    return join([replace(p, epochs=p.epochs * gain) for p, gain in zip(sets, gains, strict=True)])


def join(sets: Sequence[Examples]) -> Examples:
    """One set after another, with the groups of each kept apart from the others'."""
    if not sets:
        raise DecodingError("There are no examples to join. Give at least one run.")
    sets = [part for part in sets if len(part.labels)] or sets[:1]
    if len(sets) == 1:
        return sets[0]
    shapes = sorted({part.epochs.shape[1:] for part in sets})
    if len(shapes) > 1:
        raise DecodingError(
            f"Epochs of (channels, times) {shapes[0]} and {shapes[1]} cannot be joined. "
            "Cut all of them with the same channels, window and rate."
        )
    epochs = np.concatenate([part.epochs for part in sets])
    labels = np.concatenate([part.labels for part in sets])
    if all(part.groups is None for part in sets):
        return Examples(epochs, labels)
    groups, first = [], 0
    for part in sets:
        own = np.arange(len(part.labels)) if part.groups is None else part.groups
        groups.append(first + own - own.min())
        first = int(groups[-1].max()) + 1
    return Examples(epochs, labels, np.concatenate(groups))
