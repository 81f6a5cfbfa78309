"""The words, units and number formats that a workbook gives to the fields of a book's answers."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sgdlm.wording import GREEKS

DATE = "yyyy-mm-dd"
_MONEY, _PERCENT, _RATIO, _PLAIN = "#,##0.00", "0.00%", "0.000", "General"


class FieldLabel(NamedTuple):
    text: str
    number_format: str = _PLAIN


def _money(text: str) -> FieldLabel:
    return FieldLabel(text + " ({money})", _MONEY)


# Any other field is labelled with the words of its name.
_LABELS = {
    "as_of": FieldLabel("At the close of"),
    "value": _money("Value"),
    "net_asset_value": _money("Net asset value"),
    "unmodelled_share": FieldLabel("Share of the net asset value that is left out", _PERCENT),
    "cash": _money("Cash"),
    "profit": _money("Profit"),
    "exposure": _money("Exposure"),
    "expected_profit": _money("Expected profit over {horizon}"),
    "volatility": _money("Volatility over {horizon}"),
    "value_at_risk": _money("Value at risk over {horizon} at {level}"),
    "expected_shortfall": _money("Expected shortfall over {horizon} at {level}"),
    "periods_per_year": FieldLabel("Closes in a year"),
    "horizon": FieldLabel("Horizon ({period}s)"),
    "level": FieldLabel("Confidence", _PERCENT),
    "beta": FieldLabel("Beta", _RATIO),
    "tracking_error": FieldLabel("Tracking error (a year)", _PERCENT),
    "by": FieldLabel("Grouped by"),
    "contribution": _money("Part of the volatility"),
    "value_at_risk_contribution": _money("Part of the value at risk"),
    "expected_shortfall_contribution": _money("Part of the expected shortfall"),
    "exchange_contribution": _money("Part of the volatility from the exchange rate"),
    "quantity": FieldLabel("Quantity (shares or contracts)"),
    "price": FieldLabel("Price (its own currency)"),
    "dv01": _money("Loss on a rise of one basis point"),
    **{f"greeks.{k}": _money(f"{k.capitalize()}: {unit}") for k, unit in GREEKS.items()},
    "ladder.market": FieldLabel("Ladder: the series that moves"),
    "estimated": FieldLabel("Series whose moves are estimated"),
    "start": FieldLabel("From the close of"),
    "end": FieldLabel("To the close of"),
    "sources.market": _money("Volatility from the market"),
    "sources.common": _money("Volatility from other common moves"),
    "sources.specific": _money("Volatility from the positions' own news"),
    "change": FieldLabel("Change in value at risk"),
    "change.trades": _money("Change in value at risk from trades"),
    "change.prices": _money("Change in value at risk from prices"),
    "change.forecast": _money("Change in value at risk from the forecast"),
    "previous": FieldLabel("Previous close"),
    "previous.as_of": FieldLabel("Previous close"),
    "previous.value": _money("Previous value"),
    "previous.volatility": _money("Previous volatility"),
    "previous.value_at_risk": _money("Previous value at risk"),
    "record.level": FieldLabel("Record: confidence", _PERCENT),
    "record.horizon": FieldLabel("Record: horizon ({period}s)"),
    "record.days": FieldLabel("Record: {period}s"),
    "record.expected_breaches": FieldLabel("Record: expected breaches", "0.00"),
    "record.kupiec_p": FieldLabel("Record: Kupiec's p-value", _RATIO),
    "record.christoffersen_p": FieldLabel("Record: Christoffersen's p-value", _RATIO),
    "record.conditional_coverage_p": FieldLabel("Record: p-value of both tests", _RATIO),
    "record.zone": FieldLabel("Record: traffic light of the last 250 closes"),
    "record.zone_breaches": FieldLabel("Record: breaches in the last 250 closes"),
    "record.shortfall_ratio": FieldLabel(
        "Record: loss in a breach, over expected shortfall", _RATIO
    ),
    "record.shortfall_p": FieldLabel("Record: expected shortfall's p-value", _RATIO),
    "record.start": FieldLabel("Record: first day"),
    "record.end": FieldLabel("Record: last day"),
    "record.restated": FieldLabel("Record: days that differ from what was first published"),
    "gross_exposure": _money("Gross exposure"),
    "net_exposure": _money("Net exposure"),
    "currency_exposure": _money("Currency exposure"),
    "month.start": FieldLabel("Month: from the close of"),
    "month.profit": _money("Month: profit"),
    "month.total_return": FieldLabel("Month: return", _PERCENT),
    "month.benchmark_return": FieldLabel("Month: the benchmark's return", _PERCENT),
    "month.benchmark_profit": _money("Month: profit in the benchmark"),
    "month.active_profit": _money("Month: profit against the benchmark"),
    "month.warnings": FieldLabel("Month: warnings"),
    "active_profit": _money("Profit against the benchmark"),
    "limits.backtest.days": FieldLabel("Presets' backtest: {period}s"),
    "limits.backtest.breaches": FieldLabel("Presets' backtest: breaches"),
    "limits.backtest.dates": FieldLabel("Presets' backtest: dates of the breaches"),
    "limits.warnings": FieldLabel("Limits: warnings"),
    "month_profit": _money("Month's profit"),
    "month_return": FieldLabel("Month's return", _PERCENT),
    "month_start": FieldLabel("Month: from the close of"),
    "value_at_risk_share": FieldLabel("Value at risk over net asset value", _PERCENT),
    "previous_value_at_risk": _money("Previous value at risk"),
}
_BY_SHEET = {
    "Summary": {"profit": _money("Profit since the close before")},
    "Unmodelled": {"value": FieldLabel("Value (the row's currency)", _MONEY)},
    "Groups": {"group": FieldLabel("Group ({by})")},
    "Record": {
        "value_at_risk": _money("Value at risk over 1 {period} at {level}"),
        "expected_shortfall": _money("Expected shortfall over 1 {period} at {level}"),
        "start": FieldLabel("Forecast at the close of"),
    },
    "Restated": {
        "published_profit": FieldLabel("Profit as first published", _MONEY),
        "profit": _money("Profit now"),
        "published_value_at_risk": FieldLabel("Value at risk as first published", _MONEY),
        "value_at_risk": _money("Value at risk now"),
        "published_breach": FieldLabel("Breach as first published"),
        "breach": FieldLabel("Breach now"),
    },
    "Contracts": {
        "ends": FieldLabel("Expiry, maturity or settlement"),
        "price": FieldLabel("Premium, or clean price per 100"),
        "volatility": FieldLabel("Implied volatility (a year)", _PERCENT),
        "rate": FieldLabel("Interest rate (a year)", _PERCENT),
        "dividend_yield": FieldLabel("Dividend yield (a year)", _PERCENT),
        "yield_to_maturity": FieldLabel("Yield to maturity (a year)", _PERCENT),
        "spread": FieldLabel("Spread over the curve (a year)", _PERCENT),
        "accrued_interest": FieldLabel("Accrued interest (per 100 of face)", _RATIO),
    },
    "Limits": {
        "value": FieldLabel("Figure (a fraction, or with the unit x a multiple)", "0.0000"),
        "max": FieldLabel("Max", "0.0000"),
        "min": FieldLabel("Min", "0.0000"),
        "days_in_breach": FieldLabel("Closes in breach"),
    },
    "Books": {"profit": _money("Profit since the close before")},
    "Parts": {"share": FieldLabel("Share of the holder's value at risk", _PERCENT)},
    "Changes": {"change": FieldLabel("What changed")},
    "Rates": {"tenor": FieldLabel("Tenor (years)")},
    "Ladder": {
        "move": FieldLabel("Move of {market} (a return, or a rate's percentage points)"),
        "profit": _money("Profit by full revaluation"),
        "linear_profit": _money("Profit by today's slope alone"),
    },
}


def labels_of(terms: Mapping[str, Any], sheet: str, fields: Iterable[str]) -> dict[str, FieldLabel]:
    """`terms` are the words that fill the labels' braces."""
    known = _LABELS | _BY_SHEET.get(sheet, {})
    found = {}
    for name in fields:
        words = name.replace("record.", "record: ").replace(".", " ").replace("_", " ")
        label = known.get(name, FieldLabel(words.capitalize()))
        found[name] = label._replace(text=label.text.format(**terms))
    return found
