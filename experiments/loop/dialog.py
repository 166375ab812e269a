"""The dialog that starts a run. It remembers its answers for each task, pilots apart."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

from experiments.engine.files import replace_file
from experiments.loop.run import Task
from experiments.loop.settings import Options, default_out, prepare
from protocols.errors import UserError
from protocols.lab import settings_folder
from protocols.layers import Layer
from protocols.loading import preset_names
from protocols.schema.protocol import Feedback
from stimuli.stage import import_psychopy

Answers = dict[str, str]
_MEMORY_VERSION = 1
_AS_PROTOCOL = "as the protocol says"
_AS_SET = "as the lab file or the protocol says"
_LABELS = {
    "participant": "Participant",
    "session": "Session",
    "feedback": "Feedback mode",
    "preset": "Preset",
    "file": "or a protocol file",
    "model": "Model file, if any",
    "stream": "EEG stream",
    "out": "Data folder",
}


def ask(task: Task, options: Options) -> Options | None:
    """Asks again until the answers make a run. None if the user cancels."""
    key = f"{task.name} {'pilot' if options.simulated else 'run'}"
    answers = _defaults(options) | _remembered().get(key, {}) | _from_flags(task, options)
    # Flags that the dialog cannot mend are refused at once.
    prepare(
        task,
        replace(options, participant="sim" if options.participant is None else options.participant),
    )
    choices = {
        "feedback": [_AS_PROTOCOL, *(mode.value for mode in Feedback)],
        "preset": preset_names(task.presets),
    }
    if options.simulated:
        answers.pop("stream")
    else:
        choices["stream"] = [_AS_SET, *_streams()]
    problem = ""
    while given := _show(task, options.simulated, answers, choices, problem):
        try:
            answered = _as_options(answers := given, options)
            prepare(task, answered)
        except UserError as error:
            problem = str(error)
        else:
            _remember(key, answers)
            return answered
    return None


def _show(
    task: Task, simulated: bool, answers: Answers, choices: dict[str, list[str]], problem: str
) -> Answers | None:
    dialog = import_psychopy("gui").Dlg(title=f"erploop: {task.name}")
    kind = "A pilot, on simulated EEG." if simulated else "A real run, on the lab's amplifier."
    if choices.get("stream") == [_AS_SET]:
        kind += " No stream has been found yet."
    dialog.addText(kind)
    if problem:
        label = dialog.addText(problem.replace("<", "<\u200b"), color="firebrick")
        label.setWordWrap(True)
    for key, label in _LABELS.items():
        if key in answers:
            dialog.addField(key, answers[key], choices=choices.get(key), label=label)
    dialog.validate()
    given = dialog.show()
    return {key: str(given[key]).strip() for key in _LABELS if key in answers} if given else None


def _as_options(answers: Answers, options: Options) -> Options:
    if not answers["session"].isdecimal() or int(answers["session"]) < 1:
        raise UserError(f"The session cannot be '{answers['session']}'. Give a number from 1.")
    # Windows copies a path with quotes around it.
    file, model, out = (answers[key].strip('"') for key in ("file", "model", "out"))
    stream = answers.get("stream", _AS_SET)
    chosen = () if stream == _AS_SET else (Layer.of("the dialog", "stream.name", stream),)
    return replace(
        options,
        participant=answers["participant"],
        session=int(answers["session"]),
        feedback=None if answers["feedback"] == _AS_PROTOCOL else answers["feedback"],
        protocol=file or answers["preset"],
        model=Path(model) if model else None,
        out=Path(out) if out else None,
        settings=(*options.settings, *chosen),
    )


def _defaults(options: Options) -> Answers:
    return dict.fromkeys(_LABELS, "") | {
        "participant": "sim" if options.simulated else "",
        "session": "1",
        "feedback": _AS_PROTOCOL,
        "preset": replace(options, protocol=None).source,
        "stream": _AS_SET,
        "out": str(default_out()),
    }


def _from_flags(task: Task, options: Options) -> Answers:
    flags = {key: getattr(options, key) for key in ("participant", "session", "model", "out")}
    flags["feedback"] = options.feedback and options.feedback.lower().replace("_", "-")
    if options.protocol and options.protocol.lower() in preset_names(task.presets):
        flags |= {"preset": options.protocol.lower(), "file": ""}
    else:
        flags["file"] = options.protocol
    return {key: str(value) for key, value in flags.items() if value is not None}


def _streams() -> list[str]:
    from acquisition.lsl_config import load_lsl

    load_lsl(local=False)
    from acquisition.inlets import list_streams

    sampled = [
        info for info in list_streams(1.0) if info.rate_hz and info.channel_format != "string"
    ]
    return list(dict.fromkeys(info.name for info in sampled))


def _remembered() -> dict[str, Answers]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        kept = json.loads((settings_folder() / "dialog.json").read_bytes())
        if kept["format_version"] == _MEMORY_VERSION:
            return {
                task: {key: str(given[key]) for key in _LABELS if key in given}
                for task, given in kept["answers"].items()
            }
    return {}


def _remember(key: str, answers: Answers) -> None:
    kept = {"format_version": _MEMORY_VERSION, "answers": {**_remembered(), key: answers}}
    with contextlib.suppress(OSError):
        settings_folder().mkdir(exist_ok=True)
        with replace_file(settings_folder() / "dialog.json") as file:
            file.write(json.dumps(kept, indent=1).encode())
