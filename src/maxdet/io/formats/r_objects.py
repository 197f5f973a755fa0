"""The objects in an .rds or .RData file, as rdata parses them. Nothing in them is evaluated."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType

from maxdet.io.formats.r_parser import BYTES_PER_OBJECT, parse
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
_SEQUENCES = {"compact_intseq": RObjectType.INT, "compact_realseq": RObjectType.REAL}


@dataclass(frozen=True)
class RValue:
    kind: RObjectType
    content: Any  # an array or a range of numbers, or a list of rdata's objects
    stored_attributes: RObject | None
    encoding: str  # of text that names none

    @classmethod
    def of(cls, stored: RObject, encoding: str) -> "RValue":
        stored = stored.referenced_object or stored
        if stored.info.type is not RObjectType.ALTREP:
            return cls(stored.info.type, stored.value, stored.attributes, encoding)
        # A compact form, such as that of 1:n. It is spelt out only if it is used.
        description, state, attributes = stored.value
        form = _symbol(description.value[0], encoding)
        if form in _SEQUENCES:
            count, start, step = map(int, state.value)
            numbers = range(start, start + count * step, step)
            return cls(_SEQUENCES[form], numbers, attributes, encoding)
        if form == "deferred_string" or form.startswith("wrap_"):
            inner = cls.of(state.value[0], encoding)
            kind = RObjectType.STR if form == "deferred_string" else inner.kind
            return cls(kind, inner.content, attributes, encoding)
        return cls(RObjectType.ALTREP, None, attributes, encoding)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return dict(_tagged(self.stored_attributes, self.encoding))

    @property
    def classes(self) -> list[str]:
        return self.words("class")

    @property
    def is_numeric(self) -> bool:
        return self.kind in _NUMBERS

    @property
    def length(self) -> int:
        is_vector = self.is_numeric or self.kind in (RObjectType.STR, RObjectType.VEC)
        return len(self.content) if is_vector else 0

    def words(self, attribute: str) -> list[str]:
        return self.attributes[attribute].strings() if attribute in self.attributes else []

    def items(self) -> list["RValue"]:
        return [RValue.of(item, self.encoding) for item in self.content]

    def numbers(self) -> Array:
        """With NaN for NA."""
        if isinstance(sequence := self.content, range):
            require_memory(8.0 * len(sequence), "A sequence of R's", "save a smaller table")
            return np.arange(sequence.start, sequence.stop, sequence.step, dtype=float)
        numbers = np.ma.filled(self.content.astype(float, copy=False), np.nan)
        if "integer64" in self.classes:  # bit64 keeps its integers in the bits of doubles
            whole = numbers.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        numbers[np.isnan(numbers)] = np.nan  # R's own NaN would set off NumPy's warnings
        return np.asarray(numbers)

    def strings(self) -> list[str]:
        """With "" for NA."""
        if self.kind is RObjectType.STR and isinstance(self.content, list):
            return [_decoded(item, self.encoding) for item in self.content]
        if not self.length or self.kind is RObjectType.VEC:
            return []
        require_memory(BYTES_PER_OBJECT * self.length, "Text of R's", "save a smaller table")
        return ["" if np.isnan(x) else f"{x:.15g}" for x in self.numbers().tolist()]


def parse_objects(raw: bytes, filename: Path) -> dict[str, RValue]:
    """By name. The one object of an .rds file has the name ""."""
    parsed = parse(raw, filename)
    try:
        encoding = codecs.lookup(parsed.extra.encoding or "utf-8").name
    except LookupError:
        encoding = "utf-8"
    if raw.startswith(b"RD"):
        return dict(_tagged(parsed.object, encoding))
    return {"": RValue.of(parsed.object, encoding)}


def _tagged(pairs: RObject | None, encoding: str) -> Iterator[tuple[str, RValue]]:
    while pairs is not None and pairs.info.type is RObjectType.LIST:
        item, rest = pairs.value
        if pairs.tag is not None:
            yield _symbol(pairs.tag, encoding), RValue.of(item, encoding)
        pairs = rest


def _symbol(stored: RObject, encoding: str) -> str:
    return _decoded((stored.referenced_object or stored).value, encoding)


def _decoded(characters: RObject, encoding: str) -> str:
    if characters.value is None:
        return ""
    if characters.info.gp & CharFlags.LATIN1:
        encoding = "cp1252"
    elif characters.info.gp & CharFlags.UTF8:
        encoding = "utf-8"
    for attempt in (encoding, "utf-8"):
        try:
            return str(characters.value, attempt)
        except UnicodeDecodeError:
            continue
    return str(characters.value, "cp1252", "replace")
