"""Live pilots with 64 channels at 1,000 Hz: time to the decision, and late frames meanwhile.

It opens LSL and needs a display.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.running import Script, markers, rows, sets, summary

ROWS = {"AF": "7 3 z 4 8", "PO": "7 3 z 4 8", "Fp": "1 z 2", "O": "1 z 2"}
ROWS |= dict.fromkeys(("F", "P"), "7 5 3 1 z 2 4 6 8") | dict.fromkeys(("FT", "T", "TP"), "7 8")
ROWS |= dict.fromkeys(("FC", "C", "CP"), "5 3 1 z 2 4 6")
CHANNELS = [row + place for row, places in ROWS.items() for place in places.split()]
RUNS = {
    "grid": sets("self_calibrated.actions=150", "self_calibrated.goals=null"),
    "speller": [
        "--feedback",
        "self-calibrated",
        *sets("calibration.always=true", "control.text=HELLO_WORLD"),
    ],
}
DECIDING_S = (0.8, 0.92)


def busy_spans_s(run: Path) -> list[tuple[float, float]]:
    """When the engine trains or selects, and after an action, when it decodes the epoch."""
    events = markers(run / "recording.xdf")
    ends_s = np.array([m["time_s"] for m in events if m["event"] != "late_frame"])
    asked = markers(run / "recording.xdf", "erploop-requests")
    starts_s = [r["time_s"] for r in asked if r["name"] in ("train", "select", "control")]
    onsets_s = [float(row["onset_s"]) for row in rows(run) if "action" in row]
    spans_s = [(start_s, ends_s[ends_s > start_s][0]) for start_s in starts_s]
    return spans_s + [(onset_s + DECIDING_S[0], onset_s + DECIDING_S[1]) for onset_s in onsets_s]


def main() -> None:
    wide = sets(f"simulation.channels=[{','.join(CHANNELS)}]", "simulation.rate_hz=1000")
    for task, flags in RUNS.items():
        with tempfile.TemporaryDirectory() as out:
            with Script(Path(out), task, "--pilot", "--seed", 1, *wide, *flags) as script:
                assert script.process.wait() == 0, script.output
            told, spans_s = summary(script.run), busy_spans_s(script.run)
            late = [m for m in markers(script.run / "recording.xdf") if m["event"] == "late_frame"]
        busy = sum(any(a <= m["time_s"] <= b for a, b in spans_s) for m in late)
        busy_s, timing = sum(b - a for a, b in spans_s), told["timing"]
        print(
            f"{task}: {len(told['channels'])} channels, {told['trials']} trials; decision after "
            f"{timing['decision_ms']} ms (median), {timing['decision_p99_ms']} ms (p99); late "
            f"frames: {busy} in {busy_s:.0f} s of deciding and training, {len(late) - busy} in "
            f"the other {told['duration_s'] - busy_s:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
