"""A limit that is passed, or that some series slip past, is never passed in silence."""

from dataclasses import replace

import numpy as np
import pytest

from sgdlm import Definition
from sgdlm.market import Universe
from sgdlm.portfolio import Allocation
from tests.support.portfolios import allocated, outlook_of

OUTLOOK = outlook_of(1e-4 * np.eye(6))
HELD = np.array([0, 0.26, 0.24, 0.2, 0.15, 0.15])
pytestmark = pytest.mark.parametrize("version", [1, 2, 3])


def test_a_capped_name_without_a_price(version):
    definition = Definition(max_weight=0.25)
    assert allocated(definition, OUTLOOK, HELD, version=version).note is None
    found = allocated(definition, replace(OUTLOOK, priced=HELD != 0.26), HELD, version=version)
    assert found.note == (
        "A limit is passed: S1 is at 26.00%, above 25%. S1 cannot be traded freely at this close."
    )


def test_groups_and_floors_that_trading_cannot_restore(version):
    groups = {"each": {"tag": "sector", "max_weight": 0.4}}
    definition = Definition(groups=groups, bounds={"S3": {"min_weight": 0.22}}, max_turnover=0)
    note = allocated(definition, OUTLOOK, HELD, version=version).note
    assert "S3 is at 20.00%, below 22%; the sector 'Banks' is at 41.00%, above 40%." in note


def test_untagged_and_misspelt_series_are_named_and_counted(version):
    sectors = {"S1": "Staples", "S2": "staples", "S3": "Oil & Gas", "S4": "Oil and gas"}
    series = {symbol: {"tags": {"sector": sector}} for symbol, sector in sectors.items()}
    outlook = replace(OUTLOOK, universe=Universe.of(OUTLOOK.symbols, "S0", series))
    definition = Definition(rule="equal", groups={"caps": {"tag": "sector", "max_weight": 0.18}})
    found = Allocation.from_bytes(allocated(definition, outlook, version=version).to_bytes())
    assert "It holds 28.0% in S5, with no sector" in found.note
    assert "'Staples' and 'staples', which count apart and together hold 36.0%" in found.note
    assert "'Oil & Gas' and 'Oil and gas'" in found.note
    totals = {total.value: total.weight for total in found.groups}
    assert totals == pytest.approx(dict.fromkeys(sectors.values(), 0.18) | {None: 0.28})
    assert [total.max_weight for total in found.groups] == [0.18] * 4 + [None]
