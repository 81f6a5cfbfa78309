"""Thrift's compact form, in which Parquet's footer and the headers of its pages are written."""

from typing import Any

INT32, INT64, LIST, RECORD = 5, 6, 9, 12

Fields = dict[tuple[int, int], Any]

_FALSE, _BINARY = 2, 8
_DEEPEST = 12
_FIXED_SIZES = {1: 0, 2: 0, 3: 1, 7: 8}  # true, false, a byte and a double


def read_fields(data: bytes, at: int, depth: int = 0) -> tuple[Fields, int]:
    """A record's numbers, records and lists of records, by number and type; and where it ends."""
    if depth > _DEEPEST:
        raise ValueError("its records are nested too deep")
    fields: Fields = {}
    number = 0
    while mark := data[at]:
        kind, number, at = mark & 15, number + (mark >> 4), at + 1
        if mark < 16:
            number, at = _varint(data, at)
            number = (number >> 1) ^ -(number & 1)
        if (field := (number, kind)) in fields or not 0 <= number < 2**15:
            raise ValueError("a record's fields are out of order")
        # Most values take one byte, and a call for each would double the time.
        if (first := data[at]) < 128 and INT32 <= kind <= INT64:
            fields[field], at = (first >> 1) ^ -(first & 1), at + 1
        elif first < 128 and kind == _BINARY:
            at += 1 + first
        elif kind > _FALSE:
            fields[field], at = _value(data, at, kind, depth)
    return fields, at + 1


def _value(data: bytes, at: int, kind: int, depth: int) -> tuple[Any, int]:
    if 4 <= kind <= INT64:
        number, at = _varint(data, at)
        return (number >> 1) ^ -(number & 1), at
    if kind == _BINARY:
        length, at = _varint(data, at)
        return None, at + length
    if kind == RECORD:
        return read_fields(data, at, depth + 1)
    if kind in _FIXED_SIZES:
        return None, at + _FIXED_SIZES[kind]
    count, inner, at = data[at] >> 4, data[at] & 15, at + 1
    if count == 15:
        count, at = _varint(data, at)
    if kind != LIST or count > len(data) - at or (count and inner == LIST):
        raise ValueError("a record is damaged")
    if inner in _FIXED_SIZES:
        return [], at + count * max(_FIXED_SIZES[inner], 1)
    records = []
    for _ in range(count):
        value, at = _value(data, at, inner, depth)
        if inner == RECORD:
            records.append(value)
    return records, at


def _varint(data: bytes, at: int) -> tuple[int, int]:
    if (number := data[at]) < 128:
        return number, at + 1
    number &= 127
    for place in range(1, 10):
        number |= ((byte := data[at + place]) & 127) << 7 * place
        if byte < 128:
            break
    return number, at + place + 1
