"""What the monitor costs during a pilot, and a picture of it.

xvfb-run -a -s "-screen 0 1280x720x24 -noreset" python -m benchmarks.monitor [TASK]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from PIL import Image, ImageGrab

from benchmarks import desktop

_SETTLE_S, _MEASURED_S = 15.0, 30.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", nargs="?", default="grid")
    parser.add_argument("--picture", type=Path, help="such as docs/images/monitor.png")
    options, erploop = parser.parse_args(), [sys.executable, "-m", "erploop"]
    pilot = [*erploop, "run", options.task, "--pilot", "--no-dialog", "--seed", "3"]
    pilot += ["--set", "display.size=[300,200]", "--set", "report=false"]
    with tempfile.TemporaryDirectory() as home:
        how = {"env": desktop.new_user(Path(home)), "stdout": subprocess.DEVNULL}
        with (
            desktop.started([*erploop, "monitor", "--local"], **how) as monitor,
            desktop.started(["xvfb-run", "-a", *pilot], **how) as run,
        ):
            desktop.until(lambda: desktop.window("monitor: .*running"), "the run to show")
            time.sleep(_SETTLE_S)
            process = psutil.Process(monitor.pid)
            process.cpu_percent()
            time.sleep(_MEASURED_S)
            share, memory_mb = process.cpu_percent(), process.memory_info().rss / 1e6
            print(f"{options.task}: {share:.0f} % of one core, {memory_mb:.0f} MB", flush=True)
            if options.picture:
                picture = ImageGrab.grab().quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)
                picture.save(options.picture, optimize=True)
            run.wait()


if __name__ == "__main__":
    main()
