import json
import subprocess
import sys

import numpy as np
import pytest

from protocols.frames import whole_frames
from stimuli import stage

DRAW = """
import json, sys, time
import numpy as np
from protocols.schema.protocol import Display
from protocols.schema.signal import Photodiode
from stimuli.stage import Stage

for corner, size in json.loads(sys.argv[1]):
    stage = Stage(Display(size=size), Photodiode(corner=corner, size=0.1), time.perf_counter)
    frames, flip = [], stage.window.flip
    stage.window.flip = lambda: (frames.append(stage.window._getFrame(buffer="back")), flip())
    for pulse in (False, True, False, False, False):
        stage.flip(pulse)
    time.sleep(0.1)
    stage.flip()
    white = [np.argwhere(np.asarray(frame).min(axis=2) > 200) for frame in frames]
    box = [*white[1].min(axis=0).tolist(), *white[1].max(axis=0).tolist()]
    print(json.dumps([[bool(len(w)) for w in white], box, stage.late_s, stage.vsync]))
    stage.close()
"""


@pytest.mark.parametrize("rate_hz", [60, 75, 144])
def test_the_refresh_rate_is_measured_through_a_late_frame(rate_hz):
    intervals_s = 1 / rate_hz + np.diff(np.random.default_rng(0).normal(0, 3e-4, 60))
    intervals_s[4] += 1 / rate_hz
    vsync, frame_s = stage.refresh(intervals_s.tolist())
    assert vsync
    assert 1 / frame_s == pytest.approx(rate_hz, rel=0.005)
    assert whole_frames(0.125, frame_s) == {60: 8, 75: 9, 144: 18}[rate_hz]


@pytest.mark.parametrize("range_s", [(0.0005, 0.0006), (0.004, 0.012)])
def test_flips_that_are_too_fast_or_uneven_wait_for_no_screen(range_s):
    assert stage.refresh(np.random.default_rng(0).uniform(*range_s, 59).tolist()) == (False, 1 / 60)


@pytest.mark.skipif(sys.platform != "linux", reason="counts the pixels of an unscaled window")
def test_the_patch_keeps_its_corner_at_any_scale_and_a_late_frame_is_noticed(display):
    cases = [("bottom-right", (400, 300)), ("bottom-right", (800, 600)), ("top-left", (500, 200))]
    ended = subprocess.run([sys.executable, "-c", DRAW, json.dumps(cases)], capture_output=True)
    lit, boxes, late_s, vsync = zip(*map(json.loads, ended.stdout.splitlines()), strict=True)
    assert list(lit) == [[False, True, True, True, False, False]] * 3
    assert list(boxes) == [[270, 370, 299, 399], [540, 740, 599, 799], [0, 0, 19, 19]]
    assert min(late_s) > 0.08
    assert not any(vsync)
