"""The container of stored bytes."""

import json
import pickle
import struct
import zlib

import numpy as np
import pytest

from sgdlm.archive import FORMATS, pack, unpack
from sgdlm.errors import NewerFormatError, SnapshotError

FACTS = {"names": ["Ä", None], "rate": 0.1 + 0.2}
ARRAYS = {
    "special": np.array([np.nan, -np.inf, -0.0, 5e-324]),
    "transposed": np.arange(6, dtype=np.int32).reshape(2, 3).T,
    "scalar": np.array(7),
    "empty": np.zeros((3, 0)),
    "mask": np.array([True, False, True]),
}


def by_hand(arrays, payload, version=1):
    """The documented layout, written without `pack`."""
    header = json.dumps({"format": version, "kind": "model", "facts": {}, "arrays": arrays})
    body = struct.pack("<I", len(header)) + header.encode() + payload
    return b"SGDLM\x00" + struct.pack("<I", zlib.crc32(body)) + body


@pytest.mark.parametrize("carrier", [bytes, bytearray, memoryview])
def test_contents_come_back_exactly_and_writable(carrier):
    data = pack("model", FACTS, ARRAYS)
    facts, arrays = unpack("model", carrier(data))
    assert facts == FACTS
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)
        assert arrays[name].flags.writeable
    assert pack("model", facts, arrays) == data


@pytest.mark.parametrize(
    "fact",
    ["half \ud800", "\x00\\u", "日本", 2**70, 1e16, 5e-324, -0.0, np.float64(0.1), np.inf, np.nan],
)
def test_awkward_facts_come_back_as_from_the_standard_library(fact):
    facts = {"fact": fact, "by place": {1: (fact, 2.0)}}
    assert repr(unpack("model", pack("model", facts, {}))[0]) == repr(json.loads(json.dumps(facts)))


def test_the_first_format_stays_readable():
    data = by_hand([["x", "<f8", [2]], ["n", "<i2", []]], struct.pack("<2dh", 1.5, -2, 3))
    arrays = unpack("model", data)[1]
    assert {name: array.tolist() for name, array in arrays.items()} == {"x": [1.5, -2], "n": 3}


def test_the_machines_byte_order_does_not_matter():
    big, little = (pack("model", {}, {"x": np.array([1.5], order + "f8")}) for order in "><")
    assert big == little


def test_every_flipped_byte_and_every_cut_is_refused():
    data = pack("model", FACTS, ARRAYS)
    for place, byte in enumerate(data):
        flipped = data[:place] + bytes([byte ^ 1 << place % 8]) + data[place + 1 :]
        for damaged in flipped, data[:place], data + data[: place + 1]:
            with pytest.raises(SnapshotError, match=r"damaged|not an sgdlm model"):
                unpack("model", damaged)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pickle.dumps(ARRAYS), "not an sgdlm model"),
        (pack("forecast", {}, {}), "hold a forecast, not a model"),
        (by_hand([["x", "<f8", [2]]], bytes(8)), "damaged"),
        (by_hand([["x", "|O", [1]]], bytes(8)), "damaged"),
        (by_hand(None, b""), "damaged"),
    ],
    ids=["pickle", "another kind", "too short", "objects", "no layout"],
)
def test_foreign_bytes_are_refused(data, message):
    with pytest.raises(SnapshotError, match=message):
        unpack("model", data)


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(NewerFormatError, match="Upgrade sgdlm"):
        unpack("model", by_hand([], b"", FORMATS["model"] + 1))


def test_each_kind_has_a_format_of_its_own(monkeypatch):
    close, model = pack("close", {}, {}), pack("model", {}, {})
    monkeypatch.setitem(FORMATS, "model", FORMATS["model"] + 1)
    assert pack("close", {}, {}) == close
    assert pack("model", {}, {}) != model
    assert unpack("model", model) == ({}, {})
