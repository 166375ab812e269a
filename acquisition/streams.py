"""A sampled stream's description and its samples, the same from LSL, a file or a simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class StreamInfo:
    """What a stream says of itself. Labels, types and units are "" where it is silent."""

    name: str
    type: str
    rate_hz: float
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]
    channel_format: str = "float32"
    source_id: str = ""
    hostname: str = ""
    simulated: bool = False


@dataclass(frozen=True)
class Chunk:
    """Samples as they arrived: `stamps` on the sender's clock, `arrival_s` on ours."""

    stamps: Floats
    values: NDArray[Any]
    """Shape (samples, channels), in the stream's own format and unit."""
    arrival_s: float


@dataclass(frozen=True)
class ClockOffset:
    """Adding `offset_s` to a sender's stamp gives our clock; measured at `at_s` on ours."""

    at_s: float
    offset_s: float
