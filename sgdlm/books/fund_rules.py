"""What UCITS and the SEC's rule 18f-4 ask beside their tests: a backtest, a history, reports."""

from collections.abc import Iterator, Mapping

from sgdlm.books.limit_terms import SetLimit
from sgdlm.books.results import Backtested, BookRecord, LimitCheck
from sgdlm.risk.backtests import ZONE_DAYS
from sgdlm.wording import counted

_UCITS_BREACHES, _SEC_DAYS = 4, 5
_YEARS = {"ucits": ("UCITS", 1), "18f-4": ("Rule 18f-4", 3)}


def backtested(record: BookRecord) -> Backtested:
    """Of a record for one day at 99%, over the last 250 closes."""
    dates = [point.date for point in record.points if point.breach]
    return Backtested(days=record.days, breaches=len(dates), dates=dates)


def remarks(
    limits: Mapping[str, SetLimit], checks: Mapping[str, LimitCheck], test: Backtested, years: float
) -> Iterator[str]:
    """`years` is the length of the model's history."""
    rules = {k: v.terms.preset.rpartition("-")[0] for k, v in limits.items() if v.terms.preset}
    for rule in dict.fromkeys(rules.values()):
        name, wanted = _YEARS[rule]
        if years < wanted - 0.02:
            yield f"{name} asks for {counted(wanted, 'year')} of prices. The model has {years:.1f}."
    if "ucits" in rules.values() and test.breaches > _UCITS_BREACHES:
        yield (
            f"The one-day 99% value at risk was breached on {test.breaches} of the last "
            f"{test.days} days. Under UCITS, more than {_UCITS_BREACHES} in {ZONE_DAYS} must be "
            "reported to senior management."
        )
    for name in (name for name, rule in rules.items() if rule == "18f-4"):
        if (days := checks[name].days_in_breach) > _SEC_DAYS:
            yield (
                f"The limit {name} has been breached for {days} days. Under rule 18f-4, a breach "
                f"that is not mended within {_SEC_DAYS} business days must be reported."
            )
