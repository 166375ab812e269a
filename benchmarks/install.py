"""Install the last commit into clean environments, and use it as a newcomer would.

    python -m benchmarks.install python3.10 python3.11 python3.12

Needs uv, git and xvfb-run, and downloads the dependencies.
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks import desktop

ROOT = Path(__file__).resolve().parents[1]
_TIMEOUT_S = 600


def call(*command: object, status: int = 0, **how: Any) -> str:
    """All that it printed. Raises if it ends otherwise than expected."""
    words = list(map(str, command))
    how |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "timeout": _TIMEOUT_S}
    ended = subprocess.run(words, text=True, **how)
    if ended.returncode != status or "Traceback" in ended.stdout:
        raise RuntimeError(f"{shlex.join(words)} ended with {ended.returncode}:\n{ended.stdout}")
    return str(ended.stdout)


def environment(uv: str, python: str, folder: Path, *wanted: object) -> Path:
    """Its folder of programs."""
    call(uv, "venv", "--python", python, folder)
    call(uv, "pip", "install", "--python", folder / "bin" / "python", *wanted)
    return folder / "bin"


def use(programs: Path, home: Path, prefix: list[str]) -> None:
    """A pilot, each kind of export, a report and the task list."""
    work = home / "my study"
    work.mkdir()
    how = {"cwd": work, "env": desktop.new_user(home)}
    erploop = [*prefix, programs / "erploop"]
    protocol = desktop.tiny_protocol(work, "grid", self_calibrated={"actions": 12}).name
    pilot = ["run", "grid", "--pilot", "--no-dialog", "--protocol", protocol, "--out", "raw data"]
    call(*prefix, "xvfb-run", "-a", programs / "erploop", *pilot, **how)
    (run,) = work.glob("raw data/*/*/grid-run-1")
    summary = json.loads((run / "summary.json").read_bytes())
    if (summary["status"], summary["trials"]) != ("completed", 12):
        raise RuntimeError(f"The pilot is {summary['status']} after {summary['trials']} trials.")
    for kind in ("csv", "bids", "fif"):
        call(*erploop, "export", "raw data", "--format", kind, "--out", f"as {kind}", **how)
    call(*erploop, "report", "raw data", "--out", "my report.html", **how)
    call(*erploop, "runner", **how)
    made = ("raw data/**/report.html", "as csv/**/*.csv", "as bids/**/*.vhdr", "as fif/**/*.fif")
    for pattern in (*made, "my report.html", "erploop.psyrun"):
        if not any(path.stat().st_size for path in work.glob(pattern)):
            raise RuntimeError(f"Nothing was written like {pattern}.")


def follow_advice(home: Path, other: Path) -> None:
    """Start a listed script in a Python without erploop, as Runner would, and do as it says."""
    entry = json.loads((home / "my study" / "erploop.psyrun").read_bytes())[0]
    script = [other / "python", "-u", Path(entry["path"], entry["file"])]
    for line in call(*script, "--pilot", cwd=entry["path"], status=2).splitlines()[1:]:
        call("sh", "-c", line, cwd=home)
    call(*script, "--help", cwd=entry["path"])


def check(uv: str, python: str, source: str, clone: Path, prefix: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="a lab ") as folder:
        home = Path(folder)
        if source in ("wheel", "wheel, then deleted"):
            call(uv, "build", "--wheel", "--out-dir", home, clone)
            (wheel,) = home.glob("*.whl")
            programs = environment(uv, python, home / "env", wheel)
            if source != "wheel":
                wheel.unlink()
        else:
            programs = environment(uv, python, home / "env", f"git+{clone.as_uri()}")
        use(programs, home, prefix)
        follow_advice(home, environment(uv, python, home / "other", "-r", clone / "pyproject.toml"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="+", metavar="PYTHON")
    parser.add_argument("--uv", default="uv", help="the uv program")
    parser.add_argument("--prefix", default="", help="a command to run erploop under")
    options, failed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        call("git", "clone", ROOT, clone := Path(folder, "erploop"))
        print("| Python | From | Pilot, exports, report, install command |\n|---|---|---|")
        for number, python in enumerate(options.pythons):
            version = call(python, "--version").split()[-1]
            for source in ("wheel, then deleted" if number % 2 else "wheel", "git URL"):
                try:
                    check(options.uv, python, source, clone, shlex.split(options.prefix))
                except (RuntimeError, subprocess.TimeoutExpired) as error:
                    failed = True
                    print(f"| {version} | {source} | FAILED |\n{error}", flush=True)
                else:
                    print(f"| {version} | {source} | work |", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
