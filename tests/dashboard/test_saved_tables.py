"""A table that is saved as CSV says what the page says: with its signs, its date and its units."""

import numpy as np
import pandas as pd
import pytest

from tests.support.dashboard import card, visit
from tests.support.remote import Remote


def saved(page, title):
    with page.expect_download() as saving:
        card(page, title).get_by_role("button", name="CSV").click()
    return pd.read_csv(saving.value.path(), index_col=0)


def test_sales_and_falls_are_negative_and_a_rate_has_its_unit(page, site, closes):
    prices = closes.iloc[:70, :5].assign(US10Y=4 + np.sin(np.arange(70)) / 10)
    prices.loc[prices.index[60:], "DELT"] /= 2
    model = Remote(site.http, prices.columns, benchmark="INDEX", series={"US10Y": {"kind": "rate"}})
    model.load(prices)
    model.send("PUT", "/books/main", {"positions": {"ALFA": 5000}})
    model.send("PUT", "/portfolios/equal/holdings", {"weights": {"ALFA": 1}})
    as_of = {f"{prices.index[-1]:%Y-%m-%d}"}

    visit(page, model, "portfolios/equal")
    weights = saved(page, "Weights and trades")
    trades = {"ALFA": -0.75, "BRK/B": 0.25, "CHAR": 0.25, "DELT": 0.25, "US10Y": 0}
    assert weights["Trade"].to_dict() == pytest.approx(trades)
    assert weights.index[0] == "ALFA", "the largest trade comes first, whatever its sign"
    orders = saved(page, "Compare with a book")
    served = model.get("/portfolios/equal/orders", book="main")["positions"]
    for column in "Order", "Amount":
        expected = {symbol: row[column.lower()] for symbol, row in served.items()}
        assert orders[column].to_dict() == pytest.approx(expected)
        assert orders.loc["ALFA", column] < 0
    assert set(weights["As of"]) == set(orders["As of"]) == as_of

    visit(page, model, "anomalies")
    fall = prices["DELT"].pct_change().iloc[60]
    assert saved(page, "Anomalies").loc["DELT", "Move"] == pytest.approx(fall)

    visit(page, model, "forecasts")
    card(page, "Forecasts").get_by_label("5 days").check()
    forecasts = saved(page, "Forecasts")
    assert (set(forecasts["As of"]), set(forecasts["Horizon, days"])) == (as_of, {5})
    assert list(forecasts.loc[["US10Y", "ALFA"], "Unit"]) == ["percentage points", "log return"]
    rate = model.get("/forecast", horizon=5)["series"]["US10Y"]
    assert forecasts.loc["US10Y", "Volatility, annual"] == pytest.approx(rate["annual_volatility"])
