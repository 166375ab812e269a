"""The resting EEG: independent Gaussian sources, each with a spectrum and a scalp pattern."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.simulation.head import Montage
from acquisition.simulation.person import Person
from acquisition.simulation.waves import BLINK_S, Wave
from acquisition.streams import Floats

_DIPOLES = 300
_ELECTRODE_SHARE = 0.2
_WHITE_UV2_PER_HZ = 0.02
_FIXATION_UV = 3.0
_MAINS_UV = 4.0
_ALPHA_SOURCES = np.array([(-0.25, -0.55, 0.35), (0.25, -0.55, 0.35), (0, -0.4, 0.5)])


@dataclass(frozen=True)
class Background:
    """`patterns` is (sources, channels); `density(hz)` is (sources, hz), one-sided, in uV²/Hz."""

    patterns: Floats
    density: Callable[[Floats], Floats]


def resting(person: Person, montage: Montage) -> Background:
    """1/f activity of dipoles all over the brain, electrode noise, alpha and restless eyes."""
    # Electrode noise is the same in every direction, so the brain's principal axes serve both.
    variances, axes = np.linalg.eigh(_brain_covariance(person, montage))
    axes *= np.sign(np.cos(np.arange(len(axes))) @ axes)
    variances_uv2 = person.background_uv**2 * (variances + _ELECTRODE_SHARE**2)
    eyes = [montage.look_right, montage.look_up]
    patterns = np.vstack([axes.T, _alpha_patterns(montage), *eyes])

    def density(hz: Floats) -> Floats:
        pink = one_over_f(hz)
        peak = np.exp(-0.5 * ((hz - person.alpha_hz) / 0.7) ** 2) / (0.7 * np.sqrt(2 * np.pi))
        return np.vstack(
            [
                np.outer(variances_uv2, pink) + _WHITE_UV2_PER_HZ,
                *[person.alpha_uv**2 * peak] * len(_ALPHA_SOURCES),
                *[_FIXATION_UV**2 * pink] * len(eyes),
            ]
        )

    return Background(patterns, density)


def one_over_f(hz: Floats) -> Floats:
    """A density that levels off below 0.5 Hz, with a variance of 1 from 1 to 10 Hz."""
    return np.asarray(1 / np.hypot(hz, 0.5) / (np.arcsinh(20) - np.arcsinh(2)))


def _brain_covariance(person: Person, montage: Montage) -> Floats:
    rng = person.generator("dipoles")
    sources = rng.normal(size=(_DIPOLES, 3))
    sources[:, 2] = np.abs(sources[:, 2])
    radii = rng.uniform(0.4, 0.8, (_DIPOLES, 1))
    sources *= radii / np.linalg.norm(sources, axis=1, keepdims=True)
    typical = Montage(["Fz", "C3", "Cz", "C4", "Pz"]).lead_field(sources)[..., :5]
    leads = montage.lead_field(sources).reshape(3 * _DIPOLES, -1)
    return np.asarray(leads.T @ leads / (np.sum(typical**2) / 5))


def _alpha_patterns(montage: Montage) -> Floats:
    def radial(electrodes: Montage) -> Floats:
        leads = electrodes.lead_field(_ALPHA_SOURCES)
        return np.asarray(np.einsum("sd,sdc->sc", _ALPHA_SOURCES, leads))

    return np.asarray(radial(montage) / np.linalg.norm(radial(Montage(["POz"]))[:, 0]))


def blocks(background: Background, rate_hz: float, rng: np.random.Generator) -> Iterator[Floats]:
    """The background without end, a few seconds (samples, channels) at a time.

    Stretches of shaped noise overlap by half under a sine window, which keeps the variance even.
    """
    hop = 2 ** int(np.ceil(np.log2(3 * rate_hz)))
    hz = np.arange(hop + 1) * rate_hz / (2 * hop)
    scale = np.sqrt(background.density(hz) * rate_hz * hop / 2)
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))

    def stretch() -> Floats:
        spectrum = rng.standard_normal((len(scale), 2 * (hop + 1))).view(np.complex128) * scale
        return np.asarray(np.fft.irfft(spectrum) * window)

    last = stretch()
    while True:
        new = stretch()
        yield (last[:, hop:] + new[:, :hop]).T @ background.patterns
        last = new


def with_artefacts(
    source: Iterator[Floats],
    blink: Wave,
    blinks_per_min: float,
    mains_hz: float,
    rate_hz: float,
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """Adds blinks at random times, and mains hum of a different size on every electrode."""
    shape = blink.at(np.arange(int(BLINK_S * rate_hz)) / rate_hz)
    hum_uv = _MAINS_UV * rng.lognormal(0, 0.4, shape.shape[1]) * (mains_hz < rate_hz / 2)
    unfinished, done = np.zeros_like(shape), 0
    for block in source:
        count = len(block)
        hum = np.sin(2 * np.pi * mains_hz * (done + np.arange(count)) / rate_hz)
        values = np.vstack([block + np.outer(hum, hum_uv), np.zeros_like(shape)])
        values[: len(shape)] += unfinished
        for first in rng.integers(count, size=rng.poisson(blinks_per_min / 60 * count / rate_hz)):
            values[first : first + len(shape)] += shape * blink_size(rng)
        unfinished, done = values[count:], done + count
        yield values[:count]


def blink_size(rng: np.random.Generator) -> float:
    return rng.uniform(0.6, 1.4)
