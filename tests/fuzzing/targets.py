"""What the fuzzer calls. A file's checksum picks its options, so a finding is just a file."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import sgdlm
from sgdlm.errors import InputError
from tests.fuzzing import seeds

_ANY = [{}] * 6 + [{"encoding": "cp1251"}, {"sheet": "Sheet1"}]
_DATED = [*_ANY, {"decimal": "comma"}, {"date_order": "dmy"}]
_PRICES = [
    *_DATED,
    *[{"symbol": "AAA"}] * 4,
    {"bad_prices": "missing", "duplicates": "last"},
    {"bad_prices": "missing", "symbol": "AAA", "timezone": "Asia/Tokyo"},
    {"layout": "wide"},
    {"kind": "rate"},
    {"values": "percent-returns"},
    {"values": "cumulative-returns"},
    {"price_column": "Close", "date_column": "Date"},
    {"symbol_column": "ticker"},
]
_POSITIONS = [*_DATED, {"default_currency": "EUR"}, {"weights": "percent"}, {"account": "1001"}]
_CALENDARS = [each | {"volatility": 3} for each in _DATED] + [{"symbols": ["KO", "AAPL"]}]


class Target(NamedTuple):
    reader: str
    options: list[dict]
    seeds: Callable

    def read(self, data):
        """A file may be read or refused. Anything else that it raises is a crash."""
        options = self.options[zlib.crc32(data) % len(self.options)]
        with suppress(InputError):
            getattr(sgdlm, self.reader)(data, **options)


TARGETS = {
    "prices": Target("read_prices", _PRICES, seeds.prices),
    "series": Target("read_series", _ANY, seeds.series),
    "positions": Target("read_positions", _POSITIONS, seeds.positions),
    "predictor": Target("read_predictor", [*_DATED, {"column": "Close"}], seeds.prices),
    "interventions": Target("read_interventions", _CALENDARS, seeds.calendars),
    "markup": Target("read_positions", _POSITIONS, seeds.statements_in_markup),
}
