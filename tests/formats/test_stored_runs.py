"""Each archive holds two simulated runs, cut short, as a release wrote them. Never remake one."""

import zipfile
from pathlib import Path

import pytest

from erploop import results
from tests.running import cli, rows, sets, simulate, summary


@pytest.mark.parametrize(
    "archive", sorted(Path(__file__).parent.glob("*.zip")), ids=lambda p: p.stem
)
@pytest.mark.parametrize("task", ["square", "speller"])
def test_a_stored_run_opens_whole_and_carries_on(archive, task, tmp_path):
    with zipfile.ZipFile(archive) as stored:
        stored.extractall(tmp_path)
    run = tmp_path / "sub-007" / "ses-1" / f"{task}-run-1"
    trials, mended = rows(run), sets("simulation.faults.dies_at_s=null")
    onsets_s = pytest.approx([float(row["onset_s"]) for row in trials], abs=0.002)

    assert set(results.trials(run)["participant"]) == {"007"}
    assert len(results.trials(run)) == len(trials)
    assert cli("replay", run, "--out", tmp_path / "again.csv") == 0
    assert [float(row["onset_s"]) for row in rows(tmp_path, "again")] == onsets_s

    again = "--protocol", run / "protocol.yaml", "--model", run / "model.npz"
    assert summary(simulate(tmp_path / "new", task, *again, *mended))["status"] == "completed"
    assert cli("simulate", task, "--resume", run, *mended) == 0
    assert rows(run)[: len(trials)] == trials
