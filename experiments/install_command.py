"""Prints the command that installs this very suite into the Python that runs this file.

The scripts beside it run it when `import erploop` fails, so it uses the standard library alone.
"""

import contextlib
import importlib.util
import json
import os
import shlex
import sys
import tempfile
import zipfile
from importlib import metadata
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

_ROOT = Path(__file__).resolve().parents[1]


def commands() -> list[str]:
    python = _quoted(sys.executable)
    install = f"{python} -m pip install {_quoted(_source())}"
    # An environment made by uv has no pip.
    return [install] if importlib.util.find_spec("pip") else [f"{python} -m ensurepip", install]


def _source() -> str:
    installed = next(iter(metadata.distributions(name="erploop", path=[str(_ROOT)])), None)
    return (_origin(installed) or _repacked(installed)) if installed else str(_ROOT)


def _origin(installed: metadata.Distribution) -> str | None:
    """The commit or the archive that it was installed from, as the installer noted it."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        noted = json.loads(installed.read_text("direct_url.json") or "")
        url = urlparse(noted["url"])
        path = Path(url2pathname(url.path)) if url.scheme == "file" else None
        if path and not path.exists():
            return None
        if vcs := noted.get("vcs_info"):
            return f"{vcs['vcs']}+{noted['url']}@{vcs['commit_id']}"
        if "archive_info" in noted:
            return str(path or noted["url"])
    return None


def _repacked(installed: metadata.Distribution) -> str:
    """A wheel made of the installed files, where their origin is gone or may have changed."""
    folder = Path(tempfile.mkdtemp(prefix="erploop-"))
    wheel = folder / f"erploop-{installed.version}-py3-none-any.whl"
    added = ("..", "__pycache__", "INSTALLER", "REQUESTED", "direct_url.json")
    with zipfile.ZipFile(wheel, "w", strict_timestamps=False) as archive:
        for file in installed.files or ():
            if not set(file.parts) & set(added):
                archive.write(_ROOT / file, str(file))
    return str(wheel)


def _quoted(text: str) -> str:
    expands = os.name != "nt" and set(text) & set('$`"\\!')
    return shlex.quote(text) if expands else f'"{text}"'


if __name__ == "__main__":
    print(*commands(), sep="\n", file=sys.stderr)
