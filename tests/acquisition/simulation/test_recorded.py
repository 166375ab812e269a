import mne
import numpy as np
import pytest
from scipy import signal

from acquisition.filters import design
from acquisition.simulation.recorded import fit_to_file
from benchmarks.simulator import drawn, stimuli, through_chain
from protocols.errors import UserError
from protocols.schema.signal import Epochs
from protocols.schema.simulation import Simulation

LABELS = np.arange(60) % 3 == 0
LEVELS = pytest.mark.parametrize("level", [through_chain, drawn])


def waves_uv(times_s):
    """Sixty different epochs of two channels, from 3 to 9 Hz."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (60, 2, 1, 4))
    return 5 * np.sin(2 * np.pi * np.outer(times_s, (3, 5, 7, 9)) + phases).sum(axis=3)


def save_npz(folder, **changes):
    arrays = {"X": waves_uv(0.2 + np.arange(17) / 32), "y": LABELS, "ch_names": ["FCz", "Cz"]}
    arrays |= {"sfreq": 32, "tmin": 0.2, **changes}
    np.savez(folder / "e.npz", **{key: value for key, value in arrays.items() if value is not None})
    return folder / "e.npz"


def save_mne(folder, epochs_uv, rate_hz, names=("correct", "Error/left"), band_hz=None):
    info = mne.create_info(["FCz", "Cz"], rate_hz, "eeg")
    if band_hz:
        info = mne.io.RawArray(np.zeros((2, 9999)), info, verbose="error")
        info = info.filter(*band_hz, verbose="error").info
    events = np.c_[np.arange(60), np.zeros(60, int), 1 + LABELS]
    codes = {names[0]: 1, names[1]: 2}
    epochs = mne.EpochsArray(epochs_uv * 1e-6, info, events, -0.5, codes, verbose="error")
    epochs.save(folder / "e-epo.fif", verbose="error")
    return folder / "e-epo.fif"


def round_trip(level, path, epochs_uv, labels):
    """The median relative distance of 40 answers to the nearest of `epochs_uv`."""
    section, channels = fit_to_file(path)
    markers = stimuli("grid", 40, 0, gap_s=(1.0, 1.1))
    names, answers = level(Simulation(recorded=str(path)), 0, "grid", section, markers)
    assert names == channels == ("FCz", "Cz")
    distances = np.linalg.norm(answers[:, None] - epochs_uv, axis=(2, 3))
    nearest = distances.argmin(axis=1)
    assert labels[nearest].tolist() == [each.truth.label for each in markers]
    assert len(set(nearest)) == len(markers)
    return np.median(distances.min(axis=1) / np.linalg.norm(answers, axis=(1, 2)))


@LEVELS
def test_an_npz_comes_back_as_it_is(level, tmp_path):
    path = save_npz(tmp_path)
    assert fit_to_file(path)[0] == Epochs(band_hz=None, window_s=(0.2, 0.7), rate_hz=32)
    assert round_trip(level, path, np.load(path)["X"], LABELS) < 0.01


@LEVELS
def test_real_error_potentials_come_back(level, shared_data):
    path = shared_data / "errp/grizou_s4.npz"
    assert round_trip(level, path, np.load(path)["X"], np.load(path)["y"]) < 0.01


@LEVELS
def test_filtered_mne_epochs_are_not_filtered_again(level, tmp_path):
    epochs_uv = waves_uv(np.arange(-125, 250) / 250)
    path = save_mne(tmp_path, epochs_uv, 250, band_hz=(1, 10))
    assert fit_to_file(path)[0] == Epochs(band_hz=None, window_s=(0, 0.8), rate_hz=125)
    assert round_trip(level, path, epochs_uv[..., 125:326:2], LABELS) < 0.01


@LEVELS
def test_raw_mne_epochs_are_filtered_and_neither_hum_nor_offset_leaks(level, tmp_path):
    times_s = np.arange(-5000, 1000) / 1000
    clean_uv = waves_uv(times_s)
    raw_uv = clean_uv + 3000 + 30 * np.sin(2 * np.pi * 250 * times_s)
    path = save_mne(tmp_path, raw_uv[..., 4500:], 1000)
    # This filter has had five seconds to settle; the file holds half of one.
    filtered_uv = signal.sosfilt(design((1, 10), 50, 1000), clean_uv)
    assert round_trip(level, path, filtered_uv[..., 5000:5801:8], LABELS) < 0.05


def test_a_pace_at_which_epochs_would_overlap_is_refused(tmp_path):
    assert fit_to_file(save_npz(tmp_path), gap_s=0.6)[1] == ("FCz", "Cz")
    with pytest.raises(UserError, match=r"need 0\.60 s.*leaves 0\.25 s"):
        fit_to_file(save_npz(tmp_path), gap_s=0.25)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tmin": None, "y": None}, "lacks y, tmin"),
        ({"y": LABELS + 1}, "must be 0 and 1"),
        ({"y": np.zeros(60)}, "hold both"),
        ({"y": ["error"] * 60}, "y does not hold real numbers"),
        ({"ch_names": ["Cz"]}, "1 channel names"),
        ({"ch_names": ["Cz", "CZ"]}, "same name"),
        ({"X": np.ones((60, 34))}, "shape"),
        ({"X": np.full((60, 2, 17), np.nan)}, "NaN"),
        ({"X": np.full((60, 2, 17), 2e-5)}, "in volts"),
        ({"sfreq": 0}, "rate is 0"),
        ({"sfreq": [32, 32]}, "one number each"),
        ({"tmin": 200}, "in seconds"),
    ],
)
def test_an_unfit_npz_is_explained(changes, cause, tmp_path):
    with pytest.raises(UserError, match=cause):
        fit_to_file(save_npz(tmp_path, **changes))


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    with pytest.raises(UserError, match="ch_names holds Python objects"):
        fit_to_file(save_npz(tmp_path, ch_names=np.array([Trap(), Trap()])))
    assert not (tmp_path / "sprung").exists()


def test_absent_damaged_and_foreign_files_are_explained(tmp_path):
    with pytest.raises(UserError, match="no file"):
        fit_to_file(tmp_path / "absent.npz")
    fif = save_mne(tmp_path, waves_uv(np.arange(100) / 100), 100, names=("left", "right"))
    with pytest.raises(UserError, match="events are named left, right"):
        fit_to_file(fif)
    for path in (fif, save_npz(tmp_path)):
        for content in (path.read_bytes()[:900], b"", b"time,Cz\n"):
            path.write_bytes(content)
            with pytest.raises(UserError, match="Give MNE epochs"):
                fit_to_file(path)
