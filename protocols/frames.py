"""Durations as a screen can show them."""

_TIE = 0.05


def whole_frames(duration_s: float, frame_s: float) -> int:
    """The nearest number of frames, at least one.

    Near a tie it is the larger. 125 ms is 7.5 frames at 60 Hz, and must not come out now as 7
    and now as 8 with the noise in the measured rate.
    """
    return max(int(duration_s / frame_s + 0.5 + _TIE), 1)
