"""A book's limits at one close, with what UCITS and the SEC's rule 18f-4 ask beside their tests."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping

from sgdlm.books.limit_terms import SetLimit, in_force
from sgdlm.books.results import Backtested, BookRecord, Figures, LimitCheck, Limits
from sgdlm.books.timeline import Timeline
from sgdlm.books.warnings import left_out
from sgdlm.instruments.derived import DAYS_A_YEAR
from sgdlm.risk.backtests import ZONE_DAYS
from sgdlm.wording import counted, listed

_UCITS_BREACHES, _SEC_DAYS = 4, 5
_YEARS = {"ucits": ("UCITS", 1), "18f-4": ("Rule 18f-4", 3)}


def limits_of(
    timeline: Timeline, today: Figures, record: Callable[[dt.date, dt.date], BookRecord]
) -> Limits:
    """`record` gives that of the one-day 99% value at risk between two days."""
    close, dates = today.date, timeline.past.dates
    limits, test = in_force(timeline.limits, close), None
    warnings = [*left_out(today.unmodelled), *today.warnings, *filter(None, [today.error])]
    if any(each.terms.preset for each in limits.values()):
        year = record(dates[max(bisect_right(dates, close) - ZONE_DAYS, 0)], close)
        breaches = [point.date for point in year.points if point.breach]
        test = Backtested(days=year.days, breaches=len(breaches), dates=breaches)
        warnings += _remarks(limits, today.limits, test, (close - dates[0]).days / DAYS_A_YEAR)
    if coming := in_force(timeline.limits, dt.date.max).keys() - limits.keys():
        warnings.append(f"Not in force until a later close: {listed(coming)}.")
    return Limits(
        as_of=close,
        currency=today.currency,
        net_asset_value=today.net_asset_value,
        unmodelled_share=today.unmodelled_share,
        limits=today.limits,
        terms={name: each.terms for name, each in limits.items()},
        backtest=test,
        warnings=warnings,
    )


def _remarks(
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
