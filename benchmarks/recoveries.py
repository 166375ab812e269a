"""Things that go wrong in a self-calibrated run. Each takes a run and disturbs it."""

import numpy as np

from benchmarks.closed_loop import Loop
from decoding.layout import Floats


def undisturbed(loop: Loop) -> None:
    pass


def blinks(loop: Loop) -> None:
    """A fifth of the epochs get a swing of 150 µV that the EOG channels do not record."""
    rng, layout = np.random.default_rng([loop.seed, 3]), loop.subject.layout
    times_s, rows = np.array(layout.times_s), layout.rows(layout.eeg)

    def spoil(epoch: Floats) -> Floats:
        if rng.random() < 0.2:
            epoch[rows] += 150 * np.exp(-(((times_s - rng.uniform(0.2, 0.7)) / 0.06) ** 2) / 2)
        return epoch

    loop.spoil = spoil


def loose_channel(loop: Loop) -> None:
    """FCz, the best channel, turns to noise of 200 µV."""
    _replace_fcz(loop, 200)


def dead_channel(loop: Loop) -> None:
    _replace_fcz(loop, 0)


def _replace_fcz(loop: Loop, sd_uv: float) -> None:
    rng, row = np.random.default_rng([loop.seed, 3]), loop.subject.layout.channels.index("FCz")

    def spoil(epoch: Floats) -> Floats:
        epoch[row] = sd_uv * rng.standard_normal(epoch.shape[1])
        return epoch

    loop.spoil = spoil


def wrong_early_goal(loop: Loop, most_actions: int = 200) -> None:
    """The controller is made to commit on a hunch, until it has got a goal wrong."""
    controller = loop.controller
    usual, controller.threshold = controller.threshold, 0.15
    loop.play(most_actions, until=lambda loop: any(not commit.right for commit in loop.commits))
    controller.threshold = usual


def misleading_start(loop: Loop, actions: int = 40) -> None:
    """At first the participant's responses come the wrong way round."""
    honest, loop.judge = loop.judge, lambda error: not error
    loop.play(actions)
    loop.judge = honest


def change_of_mind(loop: Loop, most_actions: int = 200) -> None:
    """The participant picks another goal just as the controller comes to favour theirs."""

    def favoured(loop: Loop) -> bool:
        last = loop.assessments[-1]
        return last.committed is None and last.belief is not None and last.belief[loop.goal] > 0.5

    loop.play(most_actions, until=favoured)
    loop.change_goal(avoiding=loop.goal)


def absence(loop: Loop, actions: int = 100) -> None:
    """For a while the participant does not judge at all."""
    honest, loop.judge = loop.judge, lambda error: False
    loop.play(actions)
    loop.judge = honest
