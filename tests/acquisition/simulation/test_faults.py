import numpy as np
import pytest
from pydantic import ValidationError

from acquisition.simulation.amplifier import SimulatedAmplifier
from protocols.errors import UserError
from protocols.markers import Event, Marker
from protocols.schema.simulation import Faults, Simulation

START_S = 100.0


def faulty(pulses_s=(1, 3), **faults):
    settings = Simulation(channels=("FCz", "P7"), jitter_ms=0, faults=Faults(**faults))
    amplifier = SimulatedAmplifier(settings, 0, "grid", START_S)
    for n, at_s in enumerate(pulses_s):
        amplifier.hear(Marker(n, Event.SYNC, START_S + at_s))
    return amplifier


def read(**faults):
    """The last stream's first four seconds."""
    return faulty(**faults).read(START_S + 4)[-1][1]


def rises_s(chunk):
    return chunk.stamps[1:][np.diff((chunk.values[:, -1] > 1100).astype(int)) > 0] - START_S


def test_only_an_offset_clock_is_mended_by_clock_correction():
    for faults, left_s in (({"clock_offset_s": 1000}, 0), ({"unix_time": True}, 1.8e9)):
        [(_, offset)] = faulty(**faults).offsets(START_S)
        off_s = read(**faults).stamps - read().stamps
        assert off_s.min() > 999
        assert off_s + offset.offset_s == pytest.approx(left_s, abs=1e-6)


def test_the_true_rate_differs_from_the_declared_one():
    assert faulty(rate_ratio=0.5).infos[0].rate_hz == 256
    assert np.diff(read(rate_ratio=0.5).stamps) == pytest.approx(1 / 128)
    assert rises_s(read(rate_ratio=0.5)) == pytest.approx([1.025, 3.025], abs=1 / 128)


def test_bursts_share_the_stamp_of_their_last_sample():
    assert read(burst=9).stamps == pytest.approx(read().stamps[8::9].repeat(9))


def test_jittered_stamps_step_back():
    stamps = read(stamp_jitter_ms=4).stamps
    assert np.std(stamps - read().stamps) == pytest.approx(0.004, rel=0.1)
    assert np.diff(stamps).min() < 0


def test_samples_are_lost_or_not_numbers():
    sound = read()
    inside = (sound.stamps >= START_S + 2) & (sound.stamps < START_S + 2.2)
    np.testing.assert_array_equal(read(lost_at_s=(2,)).values, sound.values[~inside])
    np.testing.assert_array_equal(np.isnan(read(nan_at_s=(2,)).values).all(axis=1), inside)


def test_the_amplifier_dies_and_may_return():
    amplifier = faulty(dies_at_s=1, returns_after_s=2)
    assert [amplifier.alive(START_S + at_s) for at_s in (0.5, 2, 3.5)] == [[0], [], [0]]
    assert amplifier.offsets(START_S + 2) == []
    assert np.diff(read(dies_at_s=1, returns_after_s=2).stamps).max() == pytest.approx(2, abs=0.01)
    assert read(dies_at_s=1).stamps[-1] < START_S + 1


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("upper", ("FCZ", "P7")),
        ("edf", ("EEG FCz-Ref", "EEG P7-Ref")),
        ("old", ("FCz", "T5")),
        ("none", ("", "")),
    ],
)
def test_labels(form, labels):
    assert faulty(labels=form).infos[0].labels[:2] == labels


@pytest.mark.parametrize(
    ("unit", "said", "per_uv"),
    [("V", "V", 1e-6), ("mV", "mV", 1e-3), ("\u03bcV", "\u03bcV", 1), ("none", "", 1)],
)
def test_units(unit, said, per_uv):
    assert set(faulty(unit=unit).infos[0].units) == {said}
    np.testing.assert_allclose(read(unit=unit).values / per_uv, read().values, rtol=1e-5)


def test_integers_with_an_offset_under_another_type():
    faults = {"integers": True, "offset_uv": 700_000, "stream_type": "Data"}
    info, values = faulty(**faults).infos[0], read(**faults).values
    assert (info.type, info.channel_format, values.dtype) == ("Data", "int32", np.int32)
    assert np.abs(values - 700_000 - read().values).max() < 0.501


def test_flat_and_railed_channels():
    values = read(flat=("fcz",), railed=("P7",)).values
    assert set(values[:, 0]) == {0}
    assert set(values[:, 1]) == {187_500}
    with pytest.raises(UserError, match=r"faults\.flat names 'Cz'.*FCz, P7"):
        faulty(flat=("Cz",))


def test_some_frames_slip():
    onsets_s = np.array(list(faulty(range(400), frame_slips=0.25).onsets.values()))
    frames = np.round(60 * (onsets_s - START_S - np.arange(400) - 0.025), 6)
    assert set(frames) == {0, 1}
    assert frames.mean() == pytest.approx(0.25, abs=0.06)


def test_the_sensor_falls_off_and_sees_a_stray_pulse():
    chunk = read(sensor_off_at_s=2, stray_pulse_at_s=(0.5,))
    assert rises_s(chunk) == pytest.approx([0.5, 1.025], abs=1 / 256)


def test_inverted_coupled_and_humming_light():
    plain, inverted, coupled, humming = (
        read(light=light).values[:, -1]
        for light in ((), ("inverted",), ("ac-coupled",), ("humming",))
    )
    assert plain + inverted == pytest.approx(200, abs=50)
    assert coupled.min() < -400
    assert abs(coupled.mean() - 100) < 0.05 * (plain.mean() - 100)
    assert np.abs(np.fft.rfft((humming - plain)[:1024])).argmax() / 4 == 50


def test_chopped_light_on_its_own_stream():
    eeg, light = faulty(light=("own-stream",)).infos
    assert "Photodiode" not in eeg.labels
    assert (light.labels, light.rate_hz) == (("Photodiode",), 1000)
    assert len(rises_s(read(light=("own-stream",)))) == 2
    assert np.diff(rises_s(read(light=("own-stream", "chopped")))[1:9]) == pytest.approx(0.005)


@pytest.mark.parametrize(
    "settings",
    [
        {"faults": {"integers": True, "unit": "V"}},
        {"faults": {"returns_after_s": 3}},
        {"channels": ["Cz", "CZ"]},
    ],
)
def test_what_cannot_happen_is_refused(settings):
    with pytest.raises(ValidationError):
        Simulation(**settings)
