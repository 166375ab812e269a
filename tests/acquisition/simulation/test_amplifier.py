import numpy as np
import pytest
from scipy import signal

from acquisition.simulation.amplifier import SimulatedAmplifier
from benchmarks.simulator import stimuli
from protocols.markers import Event, Marker, Truth
from protocols.schema.simulation import Faults, Simulation


def recording(markers=(), until_s=10, task="speller", **settings):
    amplifier = SimulatedAmplifier(Simulation(**settings), 0, task, 0.0)
    for marker in markers:
        amplifier.hear(marker)
    [(_, chunk)] = amplifier.read(until_s)
    return amplifier, dict(zip(amplifier.infos[0].labels, chunk.values.T, strict=True))


def evoked(flashes, channel="Pz"):
    """What (time, truth) flashes add to the very same background."""
    markers = [Marker(n, Event.FLASH, *flash) for n, flash in enumerate(flashes)]
    return recording(markers, jitter_ms=0)[1][channel] - recording()[1][channel]


def test_samples_do_not_depend_on_how_reads_are_cut():
    settings = Simulation(faults=Faults(stamp_jitter_ms=2, burst=9, lost_at_s=(7,)))
    found = []
    for cuts_s in ([], np.sort(np.random.default_rng(0).uniform(0, 20, 300))):
        amplifier = SimulatedAmplifier(settings, 5, "grid", 0.0)
        waiting, chunks = stimuli("grid", 5, 0), []
        for until_s in (*cuts_s, 20):
            while waiting and waiting[0].time_s <= until_s:
                amplifier.hear(waiting.pop(0))
            chunks += [np.c_[chunk.stamps, chunk.values] for _, chunk in amplifier.read(until_s)]
        found.append(np.vstack(chunks))
    np.testing.assert_array_equal(*found)


def test_the_background_has_one_over_f_alpha_mains_and_neighbours_alike():
    _, eeg = recording(until_s=300, blinks_per_min=0)
    hz, (front, back) = signal.welch(np.array([eeg["Fz"], eeg["Oz"]]), 256, nperseg=512)
    plain = (hz >= 2) & (hz <= 40) & ((hz < 7) | (hz > 14))
    assert np.polyfit(np.log(hz[plain]), np.log(front[plain]), 1)[0] == pytest.approx(-1, abs=0.15)
    assert (back / front)[(hz > 8) & (hz < 12)].max() > 2
    assert front[hz == 50] > 10 * front[hz == 45]
    near, far = np.corrcoef([eeg["Cz"], eeg["FCz"], eeg["Oz"]])[0, 1:]
    assert near > 0.8 > 0.6 > far


def test_blinks_come_at_their_rate_and_fade_towards_the_back():
    _, eeg = recording(until_s=300, blinks_per_min=20)
    peaks, _ = signal.find_peaks(eeg["VEOG"], 90, distance=64)
    assert len(peaks) == pytest.approx(100, abs=30)
    assert eeg["Fp1"][peaks].mean() > 2 * eeg["Fz"][peaks].mean() > 4 * eeg["Pz"][peaks].mean()


@pytest.mark.parametrize("rate_hz", [125, 256, 1000])
def test_light_reaches_half_height_at_the_true_onset_over_several_samples(rate_hz):
    markers = [Marker(n, Event.SYNC, 0.5 + 0.3 * n) for n in range(200)]
    amplifier, channels = recording(markers, 61, rate_hz=rate_hz, lag_ms=40, jitter_ms=8)
    light = (channels["Photodiode"] - 100) / 2000
    below = np.flatnonzero((light[:-1] < 0.5) & (light[1:] >= 0.5))
    crossings = below + (0.5 - light[below]) / (light[below + 1] - light[below])
    onsets_s = np.array(list(amplifier.onsets.values()))
    assert crossings == pytest.approx(onsets_s * rate_hz, abs=0.05)
    assert np.diff(light).max() < 0.55
    lags_ms = 1e3 * (onsets_s - [each.time_s for each in markers])
    assert (lags_ms.mean(), lags_ms.std()) == pytest.approx((40, 8), abs=1.5)


def test_responses_are_locked_to_the_light():
    flash = [Marker(0, Event.FLASH, 1.0, Truth.TARGET)]
    early, late = (
        recording(flash, lag_ms=lag_ms, jitter_ms=0)[1]["Pz"] - recording()[1]["Pz"]
        for lag_ms in (0, 125)
    )
    assert early.max() > 2
    assert late[32:] == pytest.approx(early[:-32], abs=1e-3)


def test_an_idle_participant_sees_flashes_and_has_no_p300():
    idle, other, target = (evoked([(1, t)]) for t in (Truth.IDLE, Truth.NONTARGET, Truth.TARGET))
    np.testing.assert_array_equal(idle, other)
    assert np.ptp(evoked([(1, Truth.IDLE)], "Oz")) > 2
    assert (target - idle).argmax() / 256 - 1.025 == pytest.approx(0.34, abs=0.1)


def test_responses_to_quick_flashes_add_up():
    first, second = (1, Truth.TARGET), (1.125, Truth.NONTARGET)
    assert evoked([first, second]) == pytest.approx(evoked([first]) + evoked([second]), abs=1e-3)


def test_a_device_evokes_a_response_and_no_light():
    action = Marker(0, Event.ACTION, 1.0, Truth.ERROR, {"device": True})
    (amplifier, heard), (_, rest) = recording([action]), recording()
    assert amplifier.onsets == {0: 1.0}
    assert heard["Photodiode"].max() < 200
    assert np.ptp(heard["FCz"] - rest["FCz"]) > 3


def test_a_marker_heard_late_gets_a_whole_pulse():
    amplifier, _ = recording(until_s=2)
    amplifier.hear(Marker(0, Event.SYNC, 1.9))
    [(_, chunk)] = amplifier.read(3)
    lit_s = chunk.stamps[chunk.values[:, -1] > 1100]
    assert (lit_s[0], np.ptp(lit_s)) == pytest.approx((amplifier.onsets[0], 0.05), abs=0.005)
