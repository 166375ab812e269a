import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from acquisition.lsl_config import LOCAL_CONFIG

CLONE_NEWNET = 0x40000000


def pytest_configure(config):
    """Keep LSL on this machine and PsychoPy out of the real home, here and in every child."""
    home = Path(tempfile.mkdtemp(prefix="erploop-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    (home / "lsl_api.cfg").write_text(LOCAL_CONFIG)
    os.environ.pop("ERPLOOP_LAB", None)
    os.environ.update(
        LSLAPICFG=str(home / "lsl_api.cfg"),
        HOME=str(home),
        USERPROFILE=str(home),
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
    )
    # A network of its own also hides each parallel worker's streams from the others.
    can_isolate = sys.platform == "linux" and shutil.which("ip")
    if can_isolate and ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("ERPLOOP_TEST_DATA")
    if not folder:
        pytest.skip("needs the public recordings: set ERPLOOP_TEST_DATA to their folder")
    return Path(folder)
