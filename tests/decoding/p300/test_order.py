import numpy as np
import pytest

from decoding.layout import DecodingError
from decoding.p300.order import shuffled_flashes


@pytest.mark.parametrize("count", [2, 9, 12])
def test_each_repetition_has_every_flash_and_none_comes_twice_in_a_row(count):
    order = shuffled_flashes(count, 50, np.random.default_rng(0))
    assert (np.sort(np.reshape(order, (50, count))) == np.arange(count)).all()
    assert np.diff(order).all()


def test_one_flash_is_refused():
    with pytest.raises(DecodingError, match="at least two"):
        shuffled_flashes(1, 3, np.random.default_rng(0))
