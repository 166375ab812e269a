"""Time and memory of `erploop simulate`: a usual run, and one that is ten times as long."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.running import newest_run, sets, summary

LONG_RUNS = {
    "grid, 5,000 actions": ["grid", *sets("self_calibrated.actions=5000")],
    "speller, 200 selections": [
        *("speller", "--protocol", "fast", "--feedback", "self-calibrated"),
        *sets("control.text=null", "control.selections=200"),
    ],
}


def simulate(*flags: str) -> tuple[float, list[float], dict]:
    """Seconds taken, megabytes held as the recording grows by tenths, and the summary."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "erploop", "simulate", *flags, "--seed", "1", "--out", out]
        began_s, held = time.perf_counter(), []
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                size = sum(path.stat().st_size for path in Path(out).rglob("*.xdf"))
                held.append((size, process.memory_info().rss / 1e6))
            time.sleep(0.05)
        taken_s = time.perf_counter() - began_s
        assert process.returncode == 0
        tenths = [
            max(mb for size, mb in held if size <= k * held[-1][0] / 10) for k in range(1, 11)
        ]
        return taken_s, tenths, summary(newest_run(Path(out)))


def main() -> None:
    for method in ("default", "paper"):
        for report in ("true", "false"):
            flags = sets(f"self_calibrated.method={method}", f"report={report}")
            taken_s, _, told = simulate("grid", *flags)
            print(f"grid, {told['trials']} actions, {method}, report={report}: {taken_s:.1f} s")
    for name, flags in LONG_RUNS.items():
        _, tenths, _ = simulate(*flags, *sets("report=false"))
        print(f"{name}, peak MB by each tenth: {' '.join(f'{mb:.0f}' for mb in tenths)}")


if __name__ == "__main__":
    main()
