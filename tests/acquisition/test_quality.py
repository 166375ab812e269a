import numpy as np
import pytest

from acquisition.quality import assess, complaints

TIMES_S = np.arange(750) / 250


def eeg(channels=8):
    return 700_000 + np.random.default_rng(0).normal(0, 10, (channels, len(TIMES_S)))


def test_each_kind_of_bad_channel_is_told_from_the_others_and_from_a_blink():
    values = eeg(12)
    values[0] = 0
    values[1] /= 1e4
    values[2] = 187_500
    values[3] = values[3].clip(max=700_000)
    values[4] = np.nan
    values[5] += 200 * np.sin(2 * np.pi * 50 * TIMES_S)
    values[6] *= 100
    values[7] += 300 * np.exp(-(((TIMES_S - 1) / 0.1) ** 2))
    found = assess("abcdefghijkl", values, 250, 50)
    assert [each.condition.name for each in found[:8]] == (
        ["FLAT", "FLAT", "RAILED", "RAILED", "ABSENT", "HUMMING", "NOISY", "GOOD"]
    )
    assert (found[5].size_uv, found[5].mains_uv) == pytest.approx((10, 200 / 2**0.5), rel=0.1)
    assert complaints(found)[0] == "a, b are flat. Check the electrodes."


@pytest.mark.parametrize(("scale", "warned"), [(1, False), (1e-6, True), (1e-3, True), (1e3, True)])
def test_a_wrong_unit_shows_as_an_implausible_size(scale, warned):
    told = complaints(assess("abcdefgh", scale * eeg(), 250, 50))
    assert ["stream.unit" in text for text in told] == [True] * warned
