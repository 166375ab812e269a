import mne
import numpy as np
import pytest

from acquisition.simulation.head import Montage, position
from protocols.errors import UserError

NAMES = ["Fp1", "AF4", "F7", "Fz", "FC1", "FCz", "C3", "T8", "CP6", "P3", "PO7", "Oz", "TP7"]


def test_electrodes_lie_where_mne_has_them():
    theirs = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    theirs = np.array([theirs[name] for name in NAMES])
    theirs /= np.linalg.norm(theirs, axis=1, keepdims=True)
    assert np.array([position(name) for name in NAMES]) == pytest.approx(theirs, abs=0.01)


def test_scalp_patterns_match_mnes_sphere_model():
    names, radius_m = [*NAMES, "T9", "T10"], 0.09
    info = mne.create_info(names, 256, "eeg")
    sites = {name: radius_m * position(name) for name in names}
    info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    sources = np.array([(0, 0.2, 0.52), (-0.38, -0.52, 0.2)])
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model((0, 0, 0), radius_m)
        space = mne.setup_volume_source_space(pos={"rr": radius_m * sources, "nn": sources})
        gain = mne.make_forward_solution(info, None, space, sphere)["sol"]["data"]
    theirs = (gain[:-2] - gain[-2:].mean(axis=0)).T.ravel()
    ours = Montage(NAMES).lead_field(sources)[..., : len(NAMES)].ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.999


def test_names_may_be_old_or_in_any_case():
    assert position("t5") == pytest.approx(position("P7"))


@pytest.mark.parametrize("name", ["", "Cz1", "Fp3", "T1", "HEOG", "E12"])
def test_unknown_electrodes_are_refused(name):
    with pytest.raises(UserError, match="10-10"):
        position(name)
