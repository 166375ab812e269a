"""Twenty kills of live pilots at random moments. Each launch resumes the one before.

It opens LSL and needs a display.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pylsl

from acquisition.xdf import whole_chunks
from protocols.markers import Marker
from tests.running import QUICK, Script, all_ended, cli, listen, rows, sets, streams, summary, until

FINISHED_AFTER_S = 1.0
"""An epoch lasts 0.8 s, and light and samples take their time."""
TASKS = {
    "grid": sets(*QUICK, "self_calibrated.actions=100", "self_calibrated.goals=null"),
    "speller": sets("pace.repetitions=1", "calibration.block_selections=6", "control.idle=20"),
}


def kill_once(out: Path, task: str, flags: list, after_s: float, everything: bool) -> tuple:
    """The run, the finished trials that it lacks, and the seconds of EEG that it lacks."""
    with Script(out, task, "--pilot", *flags) as script:
        inlet, shown = listen("erploop-markers"), []

        def hear() -> list[Marker]:
            heard = (
                Marker.from_json(*text, at_s)
                for text, at_s in zip(*inlet.pull_chunk(), strict=True)
            )
            shown.extend(marker for marker in heard if marker.is_stimulus)
            return shown

        until(hear)
        children = script.children()
        time.sleep(after_s)
        hear()
        killed_s = pylsl.local_clock()
        for process in (*(children if everything else ()), script.process):
            process.kill()
    until(lambda: all_ended(children), 10)
    run = script.run
    finished = {m.data["trial"] for m in shown if m.time_s < killed_s - FINISHED_AFTER_S}
    lost = finished - {int(row["trial"]) for row in rows(run)}
    last = run / summary(run)["segments"][-1]["file"]
    assert whole_chunks(last).read() == last.read_bytes(), "a chunk was torn"
    lost_s = killed_s - streams(last)["erploop-amplifier"]["time_stamps"][-1]
    return run, len(lost), max(lost_s, 0.0)


def main() -> None:
    rng, losses = np.random.default_rng(0), []
    for task, flags in TASKS.items():
        with tempfile.TemporaryDirectory() as out:
            for kill in range(10):
                after_s, everything = rng.uniform(0.5, 6), bool(kill % 2)
                run, lost, lost_s = kill_once(Path(out), task, flags, after_s, everything)
                losses.append((lost, lost_s))
                flags, whom = ["--resume", run], "everything" if everything else "the script"
                print(f"{task}, {whom}: {lost} trials and {lost_s:.3f} s of EEG lost", flush=True)
            assert cli("simulate", task, *flags, *sets("report=false")) == 0
            numbers = [int(row["trial"]) for row in rows(run)]
            assert numbers == list(range(1, len(numbers) + 1))
    trials, worst_s = sum(lost for lost, _ in losses), max(lost_s for _, lost_s in losses)
    print(f"{len(losses)} kills: {trials} finished trials lost, at most {worst_s:.3f} s of EEG.")
    sys.exit(int(trials > 0 or worst_s > 1))


if __name__ == "__main__":
    main()
