"""Working erploop's windows with xdotool, as a user at the keyboard would. Linux only."""

import contextlib
import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml

from acquisition.lsl_config import LOCAL_CONFIG
from protocols.loading import SCHEMAS

T = TypeVar("T")
TASK_WINDOW = "^erploop$"
_TINY: dict[str, dict[str, Any]] = {
    "errp": {
        "pace": {"interval_s": [0.9, 1.0], "goal_s": 0.2},
        "self_calibrated": {"actions": 2},
    },
    "p300": {
        "feedback": "self-calibrated",
        "pace": {"repetitions": 1, "cue_s": 0.2, "feedback_s": 0.2, "drive_s": 0.0},
        "control": {"selections": 1, "text": None},
    },
}


def until(condition: Callable[[], T | None], what: str, timeout_s: float = 180.0) -> T:
    deadline_s = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"Waited {timeout_s:g} s for {what}.")
        time.sleep(0.1)
    return found


def xdotool(*words: object) -> str:
    """A window may close at any moment, so a failure only gives an empty answer."""
    command = ["xdotool", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def window(title: str) -> str | None:
    """The id of a visible window whose title matches."""
    return next(iter(xdotool("search", "--onlyvisible", "--name", title).split()), None)


def press(window_id: str, *keys: str) -> None:
    xdotool("windowfocus", window_id, "key", *keys)


def confirm_dialog(task: str) -> None:
    until(lambda: window(f"^erploop: {task}$"), f"the dialog of {task}")

    def closed() -> bool:
        if dialog := window(f"^erploop: {task}$"):
            press(dialog, "Return")
        return not dialog

    until(closed, "the dialog to close")


def turn_pages(done: Callable[[], object]) -> None:
    def turned() -> object:
        if shown := window(TASK_WINDOW):
            press(shown, "space")
        time.sleep(0.2)
        return done()

    until(turned, "the run")


def tiny_protocol(folder: Path, task: str, **more: Any) -> Path:
    """A few seconds of the demo in a small window."""
    values = {"base": "demo", "display": {"size": [400, 300]}, **_TINY[SCHEMAS[task].paradigm]}
    path = folder / f"tiny-{task}.yaml"
    path.write_text(yaml.safe_dump(values | more), "utf-8")
    return path


def remember(home: Path, key: str, **answers: object) -> None:
    """Leave answers as an earlier dialog would have, under a key such as "grid pilot"."""
    kept = {"format_version": 1, "answers": {key: {k: str(v) for k, v in answers.items()}}}
    (home / ".erploop").mkdir(exist_ok=True)
    (home / ".erploop" / "dialog.json").write_text(json.dumps(kept), "utf-8")


def new_user(home: Path) -> dict[str, str]:
    """The environment of someone with no settings, whose LSL stays on this computer."""
    (home / "lsl_api.cfg").write_text(LOCAL_CONFIG)
    own = ("ERPLOOP_LAB", "PYTHONPATH", "VIRTUAL_ENV")
    kept = {key: value for key, value in os.environ.items() if key not in own}
    return kept | {"HOME": str(home), "LSLAPICFG": str(home / "lsl_api.cfg")}


@contextlib.contextmanager
def started(command: list[Any], **how: Any) -> Iterator["subprocess.Popen[Any]"]:
    """A process that is killed on leaving, if it is still there."""
    with subprocess.Popen(list(map(str, command)), **how) as process:
        try:
            yield process
        finally:
            process.kill()
