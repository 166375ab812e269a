"""From what the user asked for to the setup of a run."""

import secrets
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from acquisition.simulation.amplifier import LIGHT_STREAM
from experiments.engine.handover import Places
from experiments.engine.model import Model
from experiments.loop.run import Task
from protocols.boards import Board
from protocols.errors import UserError
from protocols.lab import lab_layer
from protocols.layers import Layer, validate
from protocols.loading import SCHEMAS, load_protocol
from protocols.run_folder import RunFolder, participant_id
from protocols.schema.p300 import P300Protocol
from protocols.schema.protocol import Protocol
from protocols.schema.simulation import Simulation
from protocols.setup import Setup
from protocols.worlds import World

_OF_THE_ROOM = ("stream", "photodiode", "display", "device", "simulation", "report")
_GROWING_S = 0.4


@dataclass(frozen=True)
class Options:
    """The flags of `run` and `simulate`. None leaves a choice to its default."""

    virtual: bool = False
    pilot: bool = False
    feedback: str | None = None
    protocol: str | None = None
    settings: tuple[Layer, ...] = ()
    model: Path | None = None
    participant: str | None = None
    session: int | None = None
    seed: int | None = None
    out: Path | None = None
    dialog: bool = False
    resume: Path | None = None
    simulate_from: Path | None = None
    network: bool = False

    @property
    def simulated(self) -> bool:
        return self.virtual or self.pilot or self.simulate_from is not None

    @property
    def unattended(self) -> bool:
        return self.virtual or (self.simulated and not self.dialog)

    @property
    def source(self) -> str:
        return self.protocol or ("demo" if self.simulated and not self.virtual else "paper")


def default_out() -> Path:
    return Path.home() / "erploop-data"


def prepare(task: Task, options: Options) -> tuple[Setup, Places]:
    if task.presets not in SCHEMAS:
        raise UserError(f"The task's presets are '{task.presets}'. Use {', '.join(SCHEMAS)}.")
    if options.resume:
        return _resumed(task, options, RunFolder(_absolute(options.resume)))
    if options.participant is None and not options.simulated:
        raise UserError("A real run needs a participant id. Add --participant ID.")
    participant = participant_id("sim" if options.participant is None else options.participant)
    model = options.model and _absolute(options.model)
    protocol = resolve(task, options, Model.load(model) if model else None)
    rules = rules_of(task, protocol)
    setup = Setup(task.name, participant, options.session or 1, protocol, rules, options.simulated)
    setup = replace(setup, unattended=options.unattended)
    return setup, Places(_absolute(options.out or default_out()), model)


def resolve(task: Task, options: Options, model: Model | None) -> Protocol:
    """Later wins: preset, protocol file, model, lab file, `--set`, and the other flags."""
    layers = [*_room(options), *options.settings]
    flags = {"feedback": options.feedback, "seed": options.seed}
    layers += [
        Layer.of(f"--{key}", key, value) for key, value in flags.items() if value is not None
    ]
    if options.simulate_from:
        layers.append(
            Layer.of("--simulate-from", "simulation.recorded", str(options.simulate_from))
        )
    protocol: Any = load_protocol(task.presets, options.source, layers)
    derived = _from_recorded(protocol) if options.simulated else {}
    if options.simulated and "own-stream" in protocol.simulation.faults.light:
        derived["photodiode"] = {"stream": LIGHT_STREAM}
    if protocol.seed is None:
        derived["seed"] = secrets.randbelow(2**31)
    if model and model.paradigm == protocol.paradigm:
        chosen = protocol.classifier.model_dump(mode="json", exclude_unset=True)
        derived["classifier"] = model.classifier | chosen
    if isinstance(protocol, P300Protocol) and (text := protocol.shared_control.text_file):
        derived["shared_control"] = {"text_file": str(_absolute(Path(text)))}
    protocol = changed(protocol, Layer("the run", derived))
    protocol = changed(protocol, Layer("the run", _unfitting(task, protocol)))
    if protocol.photodiode.pulse_s >= protocol.pace.interval_s[0]:
        raise UserError(
            "photodiode.pulse_s is as long as pace.interval_s, so the pulses would run together. "
            "Shorten the pulse."
        )
    if model:
        model.check(protocol)
    elif protocol.transfer.method != "none":
        raise UserError("transfer.method needs earlier data. Give it with --model FILE.")
    return protocol  # type: ignore[no-any-return]


def changed(protocol: Protocol, *layers: Layer) -> Protocol:
    return validate(type(protocol), [Layer("the run", protocol.model_dump(mode="json")), *layers])


def rules_of(task: Task, protocol: Protocol) -> World | Board:
    rules, kind = task.rules(protocol), World if protocol.paradigm == "errp" else Board
    if not isinstance(rules, kind):
        raise UserError(
            f"With the presets of '{task.presets}', the script's rules must make an "
            f"erploop.{kind.__name__}. Change the one or the other."
        )
    return rules


def simulation_of(setup: Setup, places: Places) -> tuple[Simulation, int]:
    """The amplifier's settings and seed: on a resume, the same person with fresh noise."""
    settings = setup.protocol.simulation
    if settings.participant is None:
        settings = settings.model_copy(update={"participant": setup.seed})
    return settings, setup.seed + (len(RunFolder(places.resume).segments()) if places.resume else 0)


def _room(options: Options) -> list[Layer]:
    """A simulated amplifier is not the lab's, so a pilot takes only the screen from its file."""
    if options.virtual:
        return []
    lab = lab_layer()
    if options.pilot or options.simulate_from:
        patch = lab.values.get("photodiode", {})
        patch = {key: patch[key] for key in ("corner", "size") if key in patch}
        screen = {"screen": lab.values.get("display", {}).get("screen", 0)}
        lab = Layer(lab.source, {"photodiode": patch, "display": screen} if lab.values else {})
    return [lab]


def _from_recorded(protocol: Any) -> dict[str, Any]:
    if protocol.simulation.recorded is None:
        return {}
    from acquisition.simulation.recorded import fit_to_file

    path = _absolute(Path(protocol.simulation.recorded))
    epochs, _ = fit_to_file(path, protocol.pace.interval_s[0])
    return {"epochs": epochs.model_dump(mode="json"), "simulation": {"recorded": str(path)}}


def _unfitting(task: Task, protocol: Any) -> dict[str, Any]:
    """A preset's goals and runs give way where the user has changed the world under them."""
    world = rules_of(task, protocol)
    if not isinstance(world, World):
        return {}
    presets: list[Any] = [load_protocol(task.presets, name) for name in ("paper", "demo")]
    dropped: dict[str, Any] = {}
    for key in ("calibration", "supervised"):
        goals = getattr(protocol, key).goals
        if any(goals == getattr(p, key).goals for p in presets) and set(goals) - set(world.goals):
            dropped[key] = {"goals": []}
    runs = protocol.shared_control.runs
    if any(runs == preset.shared_control.runs for preset in presets):
        fit = [run for run in runs if run.start in world.cells and run.goal in world.goals]
        dropped["shared_control"] = {"runs": [run.model_dump(mode="json") for run in fit]}
    return dropped


def _resumed(task: Task, options: Options, folder: RunFolder) -> tuple[Setup, Places]:
    from acquisition.recording import read_segment

    summary, segments = folder.summary(), folder.segments()
    if summary["status"] == "completed":
        raise UserError(f"{folder.path} was completed, so nothing is left. Start a new run.")
    if not (segments and (first := read_segment(segments[0]))):
        raise UserError(f"{folder.path} holds no recording. Start a new run.")
    size = segments[-1].stat().st_size
    time.sleep(_GROWING_S if summary["status"] == "running" else 0)
    if segments[-1].stat().st_size != size:
        raise UserError(f"{folder.path} is still being recorded. End that run first.")
    setup = first.setup
    if setup.name != task.name:
        raise UserError(f"{folder.path} is a run of '{setup.name}'. Resume it with that task.")
    if options.simulated and not summary["simulated"]:
        raise UserError(f"{folder.path} holds real EEG. Resume it with 'run', without --pilot.")
    options = replace(options, pilot=options.simulated or setup.pilot)
    protocol = changed(setup.protocol, *_room(options), *options.settings)
    _check_unchanged(setup, protocol, options, folder)
    setup = replace(setup, protocol=protocol, pilot=options.pilot, unattended=options.unattended)
    return setup, Places(folder.path, None, folder.path)


def _check_unchanged(setup: Setup, protocol: Protocol, options: Options, folder: RunFolder) -> None:
    before = setup.protocol
    moved = [key for key, value in protocol if value != getattr(before, key)]
    moved = [key for key in moved if key not in _OF_THE_ROOM]
    flags = {
        "--feedback": (options.feedback and options.feedback.lower(), before.feedback.value),
        "--seed": (options.seed, before.seed),
        "--participant": (options.participant, setup.participant),
        "--session": (options.session, setup.session),
    }
    moved += [flag for flag, (given, own) in flags.items() if given not in (None, own)]
    if options.model and _content(options.model) != _content(folder.start_model):
        moved.append("--model")
    if moved:
        raise UserError(
            f"A resumed run keeps its settings, and {', '.join(moved)} would change those of "
            f"{folder.path}. Leave that out, or start a new run."
        )


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _absolute(path: Path) -> Path:
    return path.expanduser().resolve()
