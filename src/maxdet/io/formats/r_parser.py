"""rdata's parsers, made to check a length before they allocate it, and to pass over more types.

A saved workspace holds plots and functions beside its tables, and all must be parsed to reach one.
"""

import re
from pathlib import Path
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser
from rdata.parser._xdr import ParserXDR

from maxdet.runtime.memory import require_memory

BYTES_PER_OBJECT = 400.0  # rdata makes two Python objects of each string
_HEADER = re.compile(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n")
_TYPE_BITS = 0xFF  # of an object's flags
# R's codes for types that rdata lacks, each with a type that it has and that is stored alike.
_STORED_LIKE = {
    23: RObjectType.S4,  # a weak reference, which has only attributes
    24: RObjectType.S4,  # a raw vector, once its bytes are skipped
    247: RObjectType.NAMESPACE,  # an object that is stored elsewhere
    248: RObjectType.NAMESPACE,  # a package's environment
    250: RObjectType.GLOBALENV,  # the base namespace
    252: RObjectType.GLOBALENV,  # the value of what is unbound
}


class _Extended(Parser):
    def __init__(self, data: memoryview, filename: Path) -> None:
        start: Any = super().__init__  # of the parser for XDR, text or native numbers
        start(data, expand_altrep=False, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        self.size = len(data)
        self.filename = filename
        self.put_back: int | None = None

    def parse_int(self) -> int:
        if (number := self.put_back) is None:
            return super().parse_int()
        self.put_back = None
        return number

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int is not None and RObjectType(info_int) in BYTECODE_SPECIAL_SET:
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        flags = self.parse_int()
        kind = flags & _TYPE_BITS
        if kind == RObjectType.RAW.value:
            self.skip_bytes(self.checked(self.parse_int()))
        elif kind == RObjectType.WEAKREF.value:
            references.append(None)  # it takes a place among the objects that others refer to
        self.put_back = flags - kind + _STORED_LIKE[kind].value if kind in _STORED_LIKE else flags
        # Within byte code too, an object with flags is stored as it is anywhere else.
        return super().parse_R_object(references)

    def skip_bytes(self, count: int) -> None:
        self.parse_string(count)

    def checked(self, length: int) -> int:
        if not 0 <= length <= self.size:
            raise ValueError("it declares more than it holds")
        return length

    def _parse_array(self, dtype: Any) -> Any:
        length = self.checked(self.parse_int())
        if len(values := self._parse_array_values(dtype, length)) != length:
            raise ValueError("it is cut short")
        return values

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        length = self.checked(self.parse_int())
        require_memory(BYTES_PER_OBJECT * length, f"Reading {self.filename}", "save less text")
        return [self.parse_R_object(reference_list, bytecode_rep_list) for _ in range(length)]

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        if bytecode_rep_list is None:
            bytecode_rep_list = [None] * self.checked(self.parse_int())
        return super()._parse_bytecode(reference_list, bytecode_rep_list)


class _XDR(_Extended, ParserXDR):
    """R's default: big-endian numbers."""


class _Native(_Extended, ParserBinary):
    """Numbers as the writing machine holds them."""


class _Text(_Extended, ParserASCII):
    """A number on each line."""

    def skip_bytes(self, count: int) -> None:
        for _ in range(count):
            self._readline()


def parse(raw: bytes, filename: Path) -> RData:
    """An unpacked .rds or .RData file."""
    if (header := _HEADER.match(raw)) is None:
        raise ValueError("an unknown kind of serialisation")
    parser: Any = {b"X": _XDR, b"B": _Native, b"A": _Text}[header[1]]
    try:
        parsed: RData = parser(memoryview(raw)[header.end() :], filename).parse_all()
    except IndexError:  # of the next integer
        raise ValueError("it is damaged or cut short") from None
    return parsed
