"""Writing a report or an export: whole or not at all, and over nothing that was not asked for."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from analysis.runs.finding import Runs, is_run
from protocols.errors import UserError


@dataclass(frozen=True)
class Written:
    """What came of an export or a report."""

    path: Path
    runs: tuple[Path, ...]
    """The runs that are in it."""
    left_out: Mapping[Path, str]
    """The others, each with the reason."""
    notes: tuple[str, ...]
    """All that a user should be told, the runs that were left out among it."""

    @classmethod
    def of(cls, path: Path, runs: Runs) -> "Written":
        kept = tuple(run for run in runs.paths if run not in runs.left_out)
        return cls(path, kept, dict(runs.left_out), tuple(runs.notes))


@contextlib.contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a draft, which becomes `path` if all goes well."""
    if path.exists() and not overwrite:
        raise UserError(f"{path} exists. Give another name, or add --overwrite.")
    with _drafts(path.parent) as drafts:
        yield drafts / path.name
        (drafts / path.name).replace(path)


@contextlib.contextmanager
def new_export(folder: Path, kind: str, overwrite: bool) -> Iterator[Path]:
    """Yields an empty folder, whose files move to `folder` if all goes well.

    A hidden list of them lets the next export remove exactly these, and nothing of the user's.
    """
    listing = folder / f".erploop-{kind}"
    if is_run(folder.resolve()):
        raise UserError(f"{folder} is a run, and keeps its own files. Give another --out.")
    refusal = UserError(f"{folder} holds an export. Give another --out, or add --overwrite.")
    if listing.exists() and not overwrite:
        raise refusal
    with _drafts(folder) as drafts:
        yield drafts
        names = sorted(path.relative_to(drafts) for path in drafts.rglob("*") if path.is_file())
        if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
            raise UserError(f"{folder / taken[0]} exists. Give another --out, or add --overwrite.")
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (drafts / name).replace(folder / name)
        earlier = listing.read_text("utf-8").splitlines() if listing.exists() else []
        for name in set(map(Path, earlier)) - set(names):
            # Where letter case does not count, an old name may be that of a new file.
            if not any(str(name).casefold() == str(new).casefold() for new in names):
                _remove(folder.resolve(), name)
        listing.write_text("".join(f"{name.as_posix()}\n" for name in names), "utf-8")


def _remove(folder: Path, name: Path) -> None:
    path = (folder / name).resolve()
    if folder in path.parents and path.is_file():
        path.unlink()
        while (path := path.parent) != folder and not any(path.iterdir()):
            path.rmdir()


@contextlib.contextmanager
def _drafts(folder: Path) -> Iterator[Path]:
    new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".erploop-draft-", dir=folder) as drafts:
            yield Path(drafts)
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise UserError(f"Cannot write in {folder}: {cause}. Give another --out.") from None
    finally:
        if new and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
