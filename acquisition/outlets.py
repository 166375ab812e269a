"""The event streams that a run publishes."""

import pylsl

from protocols.markers import CODE_STREAM, MARKER_STREAM, Marker


def event_outlet(
    name: str, run_id: str, channel_format: str = "string", kind: str = "Markers"
) -> pylsl.StreamOutlet:
    """A one-channel stream with no fixed rate."""
    source_id = f"{name}-{run_id}"
    info = pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, channel_format, source_id)
    return pylsl.StreamOutlet(info)


class MarkerOutlets:
    """Each marker as JSON and as an integer, under the same stamp."""

    def __init__(self, run_id: str) -> None:
        self._text = event_outlet(MARKER_STREAM, run_id)
        self._codes = event_outlet(CODE_STREAM, run_id, "int32")

    @property
    def heard(self) -> bool:
        return bool(self._text.have_consumers())

    def push(self, marker: Marker) -> None:
        self._text.push_sample([marker.to_json()], marker.time_s)
        self._codes.push_sample([marker.code], marker.time_s)
