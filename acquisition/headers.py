"""A stream's description as the XML that LSL and XDF share."""

import re
from xml.etree import ElementTree as ET

from acquisition.streams import StreamInfo

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_header(xml: str) -> StreamInfo:
    """Reads the description, whichever of the usual tags the amplifier's program chose."""
    root = ET.fromstring(_NOT_XML.sub("", xml))
    count = int(_text(root, "channel_count"))
    listed = root.findall("desc/channels/*") or root.findall("desc/channel")
    channels = (listed + [ET.Element("channel")] * count)[:count]
    return StreamInfo(
        name=root.findtext("name", ""),
        type=root.findtext("type", ""),
        rate_hz=float(_text(root, "nominal_srate")),
        labels=tuple(_text(channel, "label", "name") for channel in channels),
        types=tuple(_text(channel, "type") for channel in channels),
        units=tuple(_text(channel, "unit", "units") for channel in channels),
        channel_format=_text(root, "channel_format"),
        source_id=root.findtext("source_id", ""),
        hostname=root.findtext("hostname", ""),
        simulated=_text(root, "desc/simulated") == "true",
    )


def format_header(info: StreamInfo) -> str:
    root = ET.Element("info")
    add_fields(
        root,
        name=info.name,
        type=info.type,
        channel_count=len(info.labels),
        nominal_srate=float(info.rate_hz),
        channel_format=info.channel_format,
        source_id=info.source_id,
        hostname=info.hostname,
    )
    desc = ET.SubElement(root, "desc")
    channels = ET.SubElement(desc, "channels")
    for label, kind, unit in zip(info.labels, info.types, info.units, strict=True):
        add_fields(ET.SubElement(channels, "channel"), label=label, type=kind, unit=unit)
    if info.simulated:
        add_fields(desc, simulated="true")
    return to_xml(root)


def add_fields(parent: ET.Element, **fields: object) -> ET.Element:
    for tag, value in fields.items():
        ET.SubElement(parent, tag).text = _NOT_XML.sub("", str(value))
    return parent


def to_xml(root: ET.Element) -> str:
    return '<?xml version="1.0"?>' + ET.tostring(root, encoding="unicode")


def _text(parent: ET.Element, *tags: str) -> str:
    """The first of these tags that holds anything."""
    return next(filter(None, (parent.findtext(tag, "").strip() for tag in tags)), "")
