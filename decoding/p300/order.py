"""The order of flashes when nothing steers it."""

import numpy as np

from decoding.layout import DecodingError


def shuffled_flashes(count: int, repetitions: int, rng: np.random.Generator) -> list[int]:
    """Every flash once in each repetition, and none twice in a row."""
    if count < 2:
        raise DecodingError("A selection needs at least two different flashes. Add options.")
    order: list[int] = []
    while len(order) < count * repetitions:
        repetition = rng.permutation(count).tolist()
        if repetition[:1] != order[-1:]:
            order += repetition
    return order
