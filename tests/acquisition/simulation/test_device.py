import contextlib
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest

from acquisition.outlets import MarkerOutlets, event_outlet
from acquisition.simulation.device import serve
from protocols.markers import MARKER_STREAM, Event, Marker
from protocols.schema.simulation import Faults, Simulation

WAIT_S = 20


@contextlib.contextmanager
def serving(run_id, **faults):
    """A device's inlet, and a semaphore that counts the runs that it has joined."""
    settings = Simulation(lag_ms=40, jitter_ms=0, faults=Faults(**faults))
    source_id, stop, joined = uuid.uuid4().hex, threading.Event(), threading.Semaphore(0)
    with ThreadPoolExecutor() as pool:
        served = pool.submit(
            serve, settings, 0, "grid", 50, source_id, run_id, stop, joined.release
        )
        try:
            yield connect(source_id), joined
        finally:
            stop.set()
            served.result(WAIT_S)
    assert not pylsl.resolve_byprop("source_id", source_id, timeout=0.7)


def connect(source_id):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id, timeout=WAIT_S)[0])
    inlet.info(WAIT_S)
    inlet.open_stream(WAIT_S)
    return inlet


def pull(inlet, until_s):
    """The stamps and the last channel."""
    rows = []
    while not rows or rows[-1][0] < until_s:
        sample, stamp = inlet.pull_sample(WAIT_S)
        rows.append((stamp, sample[-1]))
    return np.array(rows).T


def lag_s(markers, inlet):
    # Announced ahead, so that a busy computer cannot make the marker late.
    flip_s = pylsl.local_clock() + 0.5
    markers.push(Marker(0, Event.SYNC, flip_s))
    stamps, light = pull(inlet, flip_s + 0.2)
    return stamps[np.argmax(light > 1100)] - flip_s


def test_it_describes_itself_and_answers_its_own_run():
    run_id = uuid.uuid4().hex
    markers, strangers = MarkerOutlets(run_id), MarkerOutlets("another")
    with serving(run_id) as (inlet, joined):
        info = inlet.info()
        assert (info.type(), info.nominal_srate()) == ("EEG", 256)
        assert info.get_channel_labels()[-4:] == ["HEOG", "VEOG", "REOG", "Photodiode"]
        assert info.desc().child_value("simulated") == "true"
        assert joined.acquire(timeout=WAIT_S)
        assert lag_s(markers, inlet) == pytest.approx(0.042, abs=0.003)
        assert not strangers.heard


def test_alone_it_follows_one_run_after_another_and_skips_noise():
    with serving(None) as (inlet, joined):
        killed = event_outlet(MARKER_STREAM, uuid.uuid4().hex)
        assert joined.acquire(timeout=WAIT_S)
        for text in ("hello", "[1]", '{"v":1}'):
            killed.push_sample([text])
        pull(inlet, pylsl.local_clock() + 0.1)
        del killed
        ended = MarkerOutlets(uuid.uuid4().hex)
        assert joined.acquire(timeout=WAIT_S)
        ended.push(Marker(0, Event.RUN_END, pylsl.local_clock()))
        markers = MarkerOutlets(uuid.uuid4().hex)
        assert joined.acquire(timeout=WAIT_S)
        assert lag_s(markers, inlet) == pytest.approx(0.042, abs=0.003)


def test_faults_reach_the_wire():
    run_id = uuid.uuid4().hex
    markers = MarkerOutlets(run_id)
    faults = {"labels": "under-name", "integers": True, "burst": 9, "light": ("own-stream",)}
    with serving(run_id, **faults) as (inlet, joined):
        info = inlet.info()
        channel = info.desc().child("channels").child("channel")
        assert (channel.child_value("name"), channel.child_value("label")) == ("Fp1", "")
        assert info.channel_format() == pylsl.cf_int32
        assert np.median(np.diff(pull(inlet, pylsl.local_clock() + 0.3)[0])) == 0
        assert joined.acquire(timeout=WAIT_S)
        light = connect(f"{info.source_id()}-light")
        assert lag_s(markers, light) == pytest.approx(0.0405, abs=0.001)


def test_it_dies_and_an_inlet_recovers_it():
    with serving("none", dies_at_s=3, returns_after_s=1) as (inlet, _):
        stamps, _ = pull(inlet, pylsl.local_clock() + 4.5)
        assert np.diff(stamps).max() >= 1
