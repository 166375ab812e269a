"""How large a person's response must be for a classifier to reach a given accuracy.

The classifier is linear discriminant analysis with Ledoit-Wolf shrinkage, trained on 1,000
epochs. Its expected accuracy follows from the covariance of the background, the spread of the
responses, and the large-matrix limit of a ridge-regularised sample covariance (Dobriban and
Wager 2018). Nothing is sampled, so the answer has no noise of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from acquisition.simulation.attention import JITTER_S, LAPSES, SIZE_SD, USUAL_ERROR_RATE
from acquisition.simulation.background import resting
from acquisition.simulation.head import Montage
from acquisition.simulation.passband import MEMORY_S, Passband
from acquisition.simulation.person import Person
from acquisition.simulation.waves import Response, blink
from acquisition.streams import Floats
from protocols.markers import Event
from protocols.schema.signal import Epochs
from protocols.schema.simulation import Simulation

TRAINING_EPOCHS = 1000
_LARGEST_UV = 100.0


@dataclass(frozen=True)
class Yardstick:
    """The features on which accuracy is defined, and the share of errors or targets."""

    channels: tuple[str, ...]
    epochs: Epochs
    share: float


YARDSTICKS = {
    Event.ACTION: Yardstick(
        ("Fz", "FC1", "FCz", "FC2", "C1", "Cz", "C2", "CPz"),
        Epochs(band_hz=(1, 10), window_s=(0.2, 0.8), rate_hz=64),
        USUAL_ERROR_RATE,
    ),
    Event.FLASH: Yardstick(
        ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8"),
        Epochs(band_hz=(1, 10), window_s=(0.1, 0.7), rate_hz=64),
        1 / 6,
    ),
}


@lru_cache(maxsize=256)
def response_size_uv(person: Person, event: Event, task: str, accuracy: float) -> float:
    """The factor on `person.judging(event, task)` that gives this balanced accuracy."""
    if accuracy <= 0.5:
        return 0.0
    yardstick = YARDSTICKS[event]
    montage, passband = Montage(yardstick.channels), Passband(yardstick.epochs)
    noise = _noise_covariance(person, montage, passband, len(yardstick.channels))
    response = Response(person.judging(event, task), montage)
    responses, chances = _spread(response, passband, len(yardstick.channels))
    size_uv = 0.0
    # The responses' own spread enters the classifier's covariance, so the two are solved in turn.
    for _ in range(3):
        expected = _expected_accuracy(noise, responses, chances, yardstick.share, size_uv)
        size_uv = _solve(expected, accuracy)
    return size_uv


def _noise_covariance(person: Person, montage: Montage, passband: Passband, count: int) -> Floats:
    background = resting(person, montage)
    patterns = background.patterns[:, :count]
    pairs = patterns[:, :, None] * patterns[:, None]
    resting_part = np.tensordot(pairs, passband.covariances(background), (0, 0))
    features = count * len(passband.times_s)
    step_s, wave = 0.04, blink(montage)
    starts_s = np.arange(-MEMORY_S, passband.times_s[-1], step_s)
    blinks = np.array([passband.wave(wave, start_s)[:count].ravel() for start_s in starts_s])
    blink_part = blinks.T @ blinks * step_s * Simulation().blinks_per_min / 60
    return np.asarray(resting_part.transpose(0, 2, 1, 3).reshape(features, -1) + blink_part)


def _spread(response: Response, passband: Passband, count: int) -> tuple[Floats, Floats]:
    """Responses of size 1 over a grid of delays and sizes, a lapse last, and their chances."""
    steps = np.linspace(-3, 3, 13)
    chances = np.exp(-(steps**2) / 2) / np.exp(-(steps**2) / 2).sum()
    delayed = [passband.wave(response.wave(delay_s=z * JITTER_S))[:count].ravel() for z in steps]
    sizes = np.exp(SIZE_SD * steps - SIZE_SD**2 / 2)
    responses = [size * epoch for size in sizes for epoch in delayed]
    return (
        np.array([*responses, 0 * delayed[0]]),
        np.r_[(1 - LAPSES) * np.outer(chances, chances).ravel(), LAPSES],
    )


def _expected_accuracy(
    noise: Floats, responses: Floats, chances: Floats, share: float, assumed_uv: float
) -> Callable[[float], float]:
    """Accuracy by response size, for a classifier whose covariance is that at `assumed_uv`."""
    mean = chances @ responses
    centred = assumed_uv * (responses - mean)
    pooled = noise + share * (centred.T * chances) @ centred
    scale = np.sqrt(np.diag(pooled))
    variances, axes = np.linalg.eigh(pooled / np.outer(scale, scale))
    ridge = _effective_ridge(variances, share)
    freedom = float(np.sum((variances / (variances + ridge)) ** 2))
    weights = axes @ (axes.T @ (mean / scale) / (variances + ridge)) / scale
    scores, background = responses @ weights, weights @ noise @ weights
    of_means = freedom / (TRAINING_EPOCHS * share * (1 - share))
    of_covariance = freedom / (TRAINING_EPOCHS - freedom)
    total = weights @ pooled @ weights

    def accuracy(size_uv: float) -> float:
        estimation = of_means + of_covariance * (of_means + size_uv**2 * total)
        spread = math.sqrt(size_uv**2 * background + estimation)
        threshold = size_uv**2 * float(chances @ scores) / 2
        hits = chances @ [_normal_cdf(z) for z in (size_uv**2 * scores - threshold) / spread]
        return float(hits + _normal_cdf(threshold / spread)) / 2

    return accuracy


def _effective_ridge(variances: Floats, share: float) -> float:
    """Ledoit-Wolf's ridge, class by class, plus that which a finite sample adds by itself."""
    shares = np.array([share, 1 - share])
    error = (variances.sum() ** 2 + np.sum(variances**2)) / (TRAINING_EPOCHS * shares)
    shrinkage = shares @ (error / (error + np.sum((variances - 1) ** 2)))
    ridge = explicit = shrinkage / (1 - shrinkage)
    for _ in range(20):
        ridge = explicit + ridge * np.sum(variances / (variances + ridge)) / TRAINING_EPOCHS
    return float(ridge)


def _solve(rising: Callable[[float], float], wanted: float) -> float:
    low, high = 0.0, _LARGEST_UV
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < wanted else (low, middle)
    return high


def _normal_cdf(z: float) -> float:
    return (1 + math.erf(z / math.sqrt(2))) / 2
