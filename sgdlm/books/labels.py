"""The words, units and number formats that a workbook gives to the fields of a book's answers."""

from collections.abc import Iterable
from typing import NamedTuple

from sgdlm.books.report import Contents
from sgdlm.wording import counted, period_of

DATE = "yyyy-mm-dd"
_MONEY, _PERCENT, _RATIO, _PLAIN = "#,##0.00", "0.00%", "0.000", "General"


class Label(NamedTuple):
    text: str
    number_format: str = _PLAIN


def _money(text: str) -> Label:
    return Label(text + " ({money})", _MONEY)


# Any other field is labelled with the words of its name.
_LABELS = {
    "as_of": Label("At the close of"),
    "value": _money("Value"),
    "cash": _money("Cash"),
    "profit": _money("Profit"),
    "exposure": _money("Exposure"),
    "expected_profit": _money("Expected profit over {horizon}"),
    "volatility": _money("Volatility over {horizon}"),
    "value_at_risk": _money("Value at risk over {horizon} at {level}"),
    "expected_shortfall": _money("Expected shortfall over {horizon} at {level}"),
    "periods_per_year": Label("Closes in a year"),
    "horizon": Label("Horizon ({period}s)"),
    "level": Label("Confidence", _PERCENT),
    "beta": Label("Beta", _RATIO),
    "tracking_error": Label("Tracking error (a year)", _PERCENT),
    "by": Label("Grouped by"),
    "contribution": _money("Part of the volatility"),
    "value_at_risk_contribution": _money("Part of the value at risk"),
    "expected_shortfall_contribution": _money("Part of the expected shortfall"),
    "exchange_contribution": _money("Part of the volatility from the exchange rate"),
    "quantity": Label("Quantity (shares or contracts)"),
    "price": Label("Price (its own currency)"),
    "dv01": _money("Loss on a rise of one basis point"),
    "estimated": Label("Series whose moves are estimated"),
    "start": Label("From the close of"),
    "end": Label("To the close of"),
    "sources.market": _money("Volatility from the market"),
    "sources.common": _money("Volatility from other common moves"),
    "sources.specific": _money("Volatility from the positions' own news"),
    "change": Label("Change in value at risk"),
    "change.trades": _money("Change in value at risk from trades"),
    "change.prices": _money("Change in value at risk from prices"),
    "change.forecast": _money("Change in value at risk from the forecast"),
    "previous": Label("Previous close"),
    "previous.as_of": Label("Previous close"),
    "previous.value": _money("Previous value"),
    "previous.volatility": _money("Previous volatility"),
    "previous.value_at_risk": _money("Previous value at risk"),
    "record.level": Label("Record: confidence", _PERCENT),
    "record.horizon": Label("Record: horizon ({period}s)"),
    "record.days": Label("Record: {period}s"),
    "record.expected_breaches": Label("Record: expected breaches", "0.00"),
    "record.kupiec_p": Label("Record: Kupiec's p-value", _RATIO),
    "record.christoffersen_p": Label("Record: Christoffersen's p-value", _RATIO),
    "record.conditional_coverage_p": Label("Record: p-value of both tests", _RATIO),
    "record.zone": Label("Record: traffic light of the last 250 closes"),
    "record.zone_breaches": Label("Record: breaches in the last 250 closes"),
    "record.shortfall_ratio": Label("Record: loss in a breach, over expected shortfall", _RATIO),
    "record.shortfall_p": Label("Record: expected shortfall's p-value", _RATIO),
    "record.start": Label("Record: first day"),
    "record.end": Label("Record: last day"),
    "record.restated": Label("Record: days that differ from what was first published"),
}
_BY_SHEET = {
    "Summary": {"profit": _money("Profit since the close before")},
    "Unmodelled": {"value": Label("Value (the row's currency)", _MONEY)},
    "Groups": {"group": Label("Group ({by})")},
    "Record": {
        "value_at_risk": _money("Value at risk over 1 {period} at {level}"),
        "expected_shortfall": _money("Expected shortfall over 1 {period} at {level}"),
        "start": Label("Forecast at the close of"),
    },
    "Restated": {
        "published_profit": Label("Profit as first published", _MONEY),
        "profit": _money("Profit now"),
        "published_value_at_risk": Label("Value at risk as first published", _MONEY),
        "value_at_risk": _money("Value at risk now"),
        "published_breach": Label("Breach as first published"),
        "breach": Label("Breach now"),
    },
}


def labels_of(contents: Contents, sheet: str, fields: Iterable[str]) -> dict[str, Label]:
    risk, known = contents.risk, _LABELS | _BY_SHEET.get(sheet, {})
    period = period_of(risk.periods_per_year).removeprefix("trading ")
    terms = {"money": risk.currency or "money", "period": period, "by": risk.by}
    terms |= {"horizon": counted(risk.horizon, period), "level": f"{100 * risk.level:g}%"}
    found = {}
    for name in fields:
        words = name.replace("record.", "record: ").replace(".", " ").replace("_", " ")
        label = known.get(name, Label(words.capitalize()))
        found[name] = label._replace(text=label.text.format(**terms))
    return found
