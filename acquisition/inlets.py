"""Finding an amplifier's LSL streams, and reading them through its deaths and returns."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from queue import Empty, Queue
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from acquisition.headers import parse_header
from acquisition.streams import Chunk, ClockOffset, StreamInfo
from protocols.errors import UserError
from protocols.schema.signal import Photodiode, Stream

_ROUND_S = 1.0
"""A shorter search misses streams."""
_ANSWER_S = 5.0
_OWN_AMPLIFIER_S = 30.0
_OFFSET_EVERY_S = 3.0
_SILENT_S = 2.0
_MAX_SAMPLES = 1024
_EEG_TYPES = ("eeg", "data")
_UNREACHABLE = (LostError, LslTimeoutError)


@dataclass(frozen=True)
class _Link:
    """An open connection to one outlet."""

    inlet: Any
    uid: str
    info: StreamInfo
    offset: ClockOffset


class Inlet:
    """One stream. A thread looks for it again whenever it is lost or falls silent.

    liblsl's own recovery is not used: it needs a source id, and fails without a word.
    """

    def __init__(self, found: Any) -> None:
        try:
            link = _open(found)
        except _UNREACHABLE as error:
            raise UserError(
                f"The stream {_describe(_brief(found))} was found but does not answer. "
                "Restart its program, and let it through the firewall."
            ) from error
        self.info = link.info
        self._link: _Link | None = link
        self._fresh: ClockOffset | None = link.offset
        self._measured_s = self._heard_s = link.offset.at_s
        self._returned: Queue[_Link] = Queue()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def pull(self, timeout_s: float) -> Chunk | None:
        """All samples that have come, waiting up to `timeout_s` for the first."""
        if self._link is None or not self._returned.empty():
            self._take_returned(timeout_s)
            return None  # The caller gets the new clock offset before the new samples.
        parts = self._drain(self._link, timeout_s)
        if not parts:
            return None
        self._heard_s = pylsl.local_clock()
        values, stamps = (np.concatenate(each) for each in zip(*parts, strict=True))
        return Chunk(stamps, values, self._heard_s)

    def offset(self) -> ClockOffset | None:
        """A clock offset on the first call and every few seconds; else None. Never waits."""
        fresh, self._fresh = self._fresh, None
        if fresh or not self._link or pylsl.local_clock() - self._measured_s < _OFFSET_EVERY_S:
            return fresh
        self._measured_s = pylsl.local_clock()
        try:
            return ClockOffset(self._measured_s, self._link.inlet.time_correction(0.0))
        except _UNREACHABLE:
            return None

    def close(self) -> None:
        self._closed.set()
        self._watcher.join(_ROUND_S + _ANSWER_S)
        link, self._link = self._link, None
        if link:
            link.inlet.close_stream()

    def _drain(self, link: _Link, timeout_s: float) -> list[tuple[Any, Any]]:
        parts: list[tuple[Any, Any]] = []
        try:
            while not parts or len(parts[-1][1]) == _MAX_SAMPLES:
                wait_s = 0.0 if parts else timeout_s
                part = link.inlet.pull_chunk(wait_s, _MAX_SAMPLES, min_samples=1, as_numpy=True)
                if not len(part[1]):
                    break
                parts.append(part)
        except LostError:
            self._link = None
        return parts

    def _take_returned(self, timeout_s: float) -> None:
        try:
            link = self._returned.get(timeout=max(timeout_s, 0.0))
        except Empty:
            return
        self._link, self._fresh = link, link.offset
        self._measured_s = self._heard_s = pylsl.local_clock()

    def _watch(self) -> None:
        while not self._closed.wait(0.1):
            link = self._link
            silent = link is None or pylsl.local_clock() - self._heard_s > _SILENT_S
            if silent and self._returned.empty():
                self._look_again(link.uid if link else None)

    def _look_again(self, present_uid: str | None) -> None:
        same = [found for found in pylsl.resolve_streams(_ROUND_S) if self._is_same(found)]
        if len(same) != 1 or same[0].uid() == present_uid or self._closed.is_set():
            return
        try:
            link = _open(same[0])
        except _UNREACHABLE:
            return
        if link.info.labels == self.info.labels:
            self._returned.put(link)

    def _is_same(self, found: Any) -> bool:
        return _identity(_brief(found)) == _identity(self.info)


def list_streams(wait_s: float) -> list[StreamInfo]:
    """Every stream that answers, with its channels where it tells them."""
    infos = []
    for found in _resolve(wait_s):
        try:
            infos.append(_full(pylsl.StreamInlet(found, recover=False), found))
        except _UNREACHABLE:
            infos.append(_brief(found))
    return sorted(infos, key=lambda info: (info.name, info.hostname))


def connect(stream: Stream, photodiode: Photodiode, source_id: str | None = None) -> list[Inlet]:
    """The EEG's inlet, then the light's if it has a stream of its own.

    With `source_id`, the EEG is exactly that stream, taken as soon as it appears.
    """
    light = photodiode.stream if photodiode.channel is not None else None
    if source_id is None:
        chosen = [_find(stream.name, "stream.name", stream.wait_s, but=light)]
    else:
        chosen = pylsl.resolve_byprop("source_id", source_id, 1, _OWN_AMPLIFIER_S)[:1]
        if not chosen:
            raise UserError(
                f"The amplifier '{source_id}' did not appear within {_OWN_AMPLIFIER_S:g} s. "
                "Check that a firewall lets programs on this computer reach each other."
            )
    if light and light != chosen[0].name():
        chosen.append(_find(light, "photodiode.stream", stream.wait_s))
    inlets: list[Inlet] = []
    try:
        for found in chosen:
            inlets.append(Inlet(found))
    except UserError:
        for inlet in inlets:
            inlet.close()
        raise
    return inlets


def _find(name: str | None, key: str, wait_s: float, but: str | None = None) -> Any:
    deadline_s = time.monotonic() + wait_s
    while True:
        seen = _resolve(_ROUND_S)
        fitting = [found for found in seen if _fits(_brief(found), name, but)]
        if len(fitting) == 1:
            return fitting[0]
        if fitting or time.monotonic() >= deadline_s:
            break
    wanted = f"sampled stream named '{name}'" if name else "EEG stream"
    if fitting:
        remedy = "Stop or rename all but one" if name else f"Choose one with {key}"
        raise UserError(f"There is more than one {wanted}: {_listed(fitting)}. {remedy}.")
    raise UserError(
        f"Found no {wanted} in {wait_s:g} s. Streams found: {_listed(seen) or 'none'}. "
        f"Start the amplifier's LSL program, or name its stream with {key}."
    )


def _fits(info: StreamInfo, name: str | None, but: str | None) -> bool:
    if info.rate_hz <= 0 or info.channel_format == "string":
        return False
    return info.name == name if name else info.type.casefold() in _EEG_TYPES and info.name != but


def _resolve(wait_s: float) -> list[Any]:
    return list({found.uid(): found for found in pylsl.resolve_streams(wait_s)}.values())


def _open(found: Any) -> _Link:
    inlet = pylsl.StreamInlet(found, recover=False)
    info = _full(inlet, found)
    offset_s = inlet.time_correction(_ANSWER_S)
    inlet.open_stream(_ANSWER_S)
    return _Link(inlet, found.uid(), info, ClockOffset(pylsl.local_clock(), offset_s))


def _full(inlet: Any, found: Any) -> StreamInfo:
    try:
        return _brief(inlet.info(_ANSWER_S))
    except ParseError:
        return _brief(found)


def _brief(found: Any) -> StreamInfo:
    # `as_xml` insists on UTF-8, and Windows programs write the micro sign in Latin-1.
    try:
        return parse_header(found.as_xml())
    except UnicodeDecodeError as error:
        return parse_header(error.object.decode("latin-1"))


def _identity(info: StreamInfo) -> tuple[object, ...]:
    origin = info.source_id or info.hostname
    return origin, info.name, info.type, info.rate_hz, len(info.labels), info.channel_format


def _describe(info: StreamInfo) -> str:
    rate = f"{info.rate_hz:g} Hz" if info.rate_hz else "irregular"
    return f"'{info.name}' on {info.hostname} ({info.type}, {len(info.labels)} channels, {rate})"


def _listed(streams: Sequence[Any]) -> str:
    return "; ".join(sorted(_describe(_brief(found)) for found in streams))
