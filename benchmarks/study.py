"""How long `erploop study` takes on one core and on two, and whether the numbers agree.

    python -m benchmarks.study [--participants 8] [--runs 100] [--actions 500] [--workers 1 2]

The task is the grid, self-calibrated with the default decoder. Each time is that of the whole
command: start, check, runs, tables and report. It needs a computer that is doing nothing else.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def timed(study: Path, out: Path, workers: int) -> tuple[float, float, int]:
    """Seconds by the clock, and the CPU seconds that the runs themselves took."""
    command = [sys.executable, "-m", "erploop", "study", study, "--out", out]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began_s = time.perf_counter()
    subprocess.run(
        [*command, "--workers", str(workers)],
        check=True,
        stdout=sys.stderr,
        env=os.environ | threads,
    )
    clock_s = time.perf_counter() - began_s
    runs = [json.loads(line) for line in (out / "progress.jsonl").read_text().splitlines()[1:]]
    return clock_s, sum(run["cpu_s"] for run in runs), sum(run["values"]["trials"] for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("participants", 8), ("runs", 100), ("actions", 500)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "speed.yaml")
        study.write_text(
            f"participants: {size.participants}\nruns: {size.runs}\n"
            f"set: {{task: grid, self_calibrated.actions: {size.actions}}}\n"
        )
        outs = {workers: Path(folder, str(workers)) for workers in size.workers}
        times = {workers: timed(study, out, workers) for workers, out in outs.items()}
        tables = {
            b"".join(map(Path.read_bytes, sorted(out.glob("*.csv")))) for out in outs.values()
        }
    print(f"{size.participants} participants x {size.runs} runs x {size.actions} actions\n")
    print("| Workers | Minutes | Speed-up | CPU for an action (ms) |\n|---|---|---|---|")
    for workers, (clock_s, cpu_s, actions) in times.items():
        speed_up = times[size.workers[0]][0] / clock_s
        print(f"| {workers} | {clock_s / 60:.1f} | {speed_up:.2f} | {1e3 * cpu_s / actions:.2f} |")
    if len(tables) > 1:
        sys.exit("The tables differ with the number of workers.")
    if len(outs) > 1:
        print("\nThe tables are the same, byte for byte.")


if __name__ == "__main__":
    main()
