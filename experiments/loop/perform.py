"""Playing a task on a rig, and leaving whole files behind however it ends."""

import contextlib
import errno
from dataclasses import dataclass
from typing import Any

from experiments.engine.handover import write_failure
from experiments.loop.conductor import Conductor
from experiments.loop.rig import Aborted, Rig
from experiments.loop.run import Run, Task
from protocols.errors import FinalError, UserError
from protocols.setup import Setup
from protocols.views import Page

_DISK_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EROFS, errno.EIO)


@dataclass(frozen=True)
class Ending:
    """`folder` is None if the run was given up before it began."""

    folder: str | None
    summary: dict[str, Any] | None


def perform(task: Task, setup: Setup, rig: Rig, has_model: bool) -> Ending:
    conductor, status = Conductor(rig, setup), "interrupted"
    try:
        try:
            run = Run(conductor, setup, has_model)
            conductor.start()
            task.experiment(run)
            status = "completed"
        except (Aborted, KeyboardInterrupt):
            status = "aborted"
        finally:
            _end(conductor, status)
    except FinalError:
        raise
    except (UserError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _DISK_ERRORS:
            raise
        told = write_failure(error) if isinstance(error, OSError) else error
        raise UserError(f"{told}{_kept(conductor)}") from None
    finally:
        summary = rig.close()
    return Ending(conductor.folder, summary)


def _end(conductor: Conductor, status: str) -> None:
    conductor.end(status)
    if status == "completed":
        with contextlib.suppress(Aborted):
            conductor.page(Page("Done", "Thank you."), for_s=1.5)


def _kept(conductor: Conductor) -> str:
    if conductor.folder is None:
        return ""
    return f' Every finished trial is kept: carry on with --resume "{conductor.folder}".'
