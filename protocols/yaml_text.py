"""Read YAML as people save it, and leave each value's type to the schema."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from protocols.errors import UserError

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """Decode a user's text file. Bytes that are not UTF-8 become U+FFFD."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) > max_bytes:
        raise UserError(f"{path} is over {max_bytes / 1e6:g} MB. Check that it is the right file.")
    encoding = next((name for bom, name in _BOMS.items() if raw.startswith(bom)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return raw.decode(encoding, errors="replace")


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a file; keys in lower case."""
    data = parse_yaml(read_text(path), str(path))
    if not isinstance(data, dict | None):
        raise UserError(f"{path} holds no settings. Write them as lines of 'key: value'.")
    return data or {}


def parse_yaml(text: str, source: str) -> Any:
    """Only whole numbers and null are typed here, so that `no` and `007` can stay text."""
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a").expandtabs(4)
    try:
        node = yaml.compose(text, Loader=yaml.BaseLoader)
        return None if node is None else _Builder(source).build(node)
    except RecursionError:
        raise UserError(f"{source} nests too deeply or refers to itself. Simplify it.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise UserError(
            f"{source}, line {line}: {error.problem}. Check the indentation, colons and quotes."
        ) from None
    except yaml.YAMLError:
        raise UserError(f"{source} is not a text file. Save it as plain UTF-8 text.") from None


def key_name(text: str) -> str:
    return text.strip().lower().replace("-", "_")


class _Builder:
    def __init__(self, source: str) -> None:
        self._source = source
        self._values = 0

    def build(self, node: yaml.Node) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise self._error(node, f"it expands to over {MAX_VALUES:,} values. Drop the aliases")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node)
        return [self.build(item) for item in node.value]

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a plain name. Check the brackets")
            if key_name(key.value) in mapping:
                raise self._error(key, f"'{key.value}' is given twice. Keep one of them")
            mapping[key_name(key.value)] = self.build(value)
        return mapping

    def _scalar(self, node: yaml.ScalarNode) -> Any:
        if "\ufffd" in node.value:
            raise self._error(node, f"'{node.value}' is in an unknown encoding. Save it as UTF-8")
        if node.style:
            return node.value
        if node.value.lower() in ("", "~", "null"):
            return None
        if node.value[0] in "\u201c\u201e\u2018":
            raise self._error(node, f"{node.value} has typographic quotes. Use plain ones")
        return int(node.value) if re.fullmatch(r"0|-?[1-9]\d{0,30}", node.value) else node.value

    def _error(self, node: yaml.Node, problem: str) -> UserError:
        return UserError(f"{self._source}, line {node.start_mark.line + 1}: {problem}.")
