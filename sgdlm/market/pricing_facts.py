"""The facts by which options, bonds and forwards are priced, and when they make sense.

They shape no forecast. Each series' facts are a plain mapping here, as they are stored.
"""

from collections.abc import Container, Iterator, Mapping
from typing import Any, NamedTuple

from sgdlm.errors import InputError
from sgdlm.market.tenors import days_in, written
from sgdlm.wording import listed

Facts = Mapping[str, Any]

UNDERLYING = "implied_volatility_of"
PRICING_FACTS = frozenset({UNDERLYING, "curve", "tenor"})


class Fault(NamedTuple):
    symbols: tuple[str, ...]
    message: str


def pricing(facts: Facts) -> dict[str, Any]:
    return {name: each for name, each in facts.items() if name in PRICING_FACTS}


def without_pricing(facts: Facts) -> dict[str, Any]:
    return {name: each for name, each in facts.items() if name not in PRICING_FACTS}


def is_yield(facts: Facts) -> bool:
    """Whether the series may be on a curve. A volatility that is modelled as a rate may not."""
    return facts.get("kind") == "rate" and not facts.get(UNDERLYING)


def curve_of(facts: Facts) -> str | None:
    """None stands for the model's currency."""
    return facts.get("curve") or facts.get("currency")


def faults(
    series: Mapping[str, Facts], symbols: Container[str], currency: str | None
) -> Iterator[Fault]:
    """What makes no sense in a model of those `symbols`, with that base `currency`."""
    points: dict[tuple[str | None, int], str] = {}
    for symbol, facts in series.items():
        if cause := _own_fault(symbol, facts, symbols):
            yield Fault((symbol,), cause)
        elif is_yield(facts) and (tenor := facts.get("tenor")):
            curve = curve_of(facts) or currency
            if (first := points.setdefault((curve, days_in(tenor)), symbol)) != symbol:
                where = f"the curve {listed([curve])}" if curve else "one curve"
                yield Fault(
                    (first, symbol),
                    f"{listed([first, symbol])} both have the tenor {written(tenor)} on {where}. "
                    "Give one of them another curve, or no tenor.",
                )


def check(series: Mapping[str, Facts], symbols: Container[str], currency: str | None) -> None:
    for fault in faults(series, symbols, currency):
        raise InputError(fault.message)


def _own_fault(symbol: str, facts: Facts, symbols: Container[str]) -> str | None:
    underlying, curve, tenor = map(facts.get, (UNDERLYING, "curve", "tenor"))
    if not (underlying or curve or tenor):
        return None
    name = listed([symbol])
    if underlying == symbol:
        return (
            f"{name} cannot be its own implied volatility. Give {UNDERLYING} to the series of "
            "volatilities, with the symbol that the options are on."
        )
    if underlying and underlying not in symbols:
        return (
            f"The {UNDERLYING} of {name} is {listed([underlying])}, which is no symbol of the "
            "model. Check the spelling, or add that series."
        )
    if curve and underlying:
        return f"{name} is an implied volatility, so it can have no curve."
    if not (underlying or is_yield(facts)):
        return (
            f"{name} has a {'curve' if curve else 'tenor'}, but it is no rate. If it is a yield, "
            f"give it the kind rate. If it is a volatility, give it {UNDERLYING}."
        )
    if curve and not tenor:
        return f"{name} is on the curve {listed([curve])}, but has no tenor. Give one, such as 10Y."
    return None


def with_lapses(old: Facts, new: Facts) -> dict[str, Any]:
    """The `new` fields, with None for each `old` one that rested on what they take away."""
    now = {**old, **new}
    if not (now.get(UNDERLYING) or (is_yield(now) and not old.get(UNDERLYING))):
        now["tenor"] = new.get("tenor")
    if not (is_yield(now) and now.get("tenor")):
        now["curve"] = None
    return {name: None for name in ("tenor", "curve") if old.get(name) and not now[name]} | {**new}


def following(facts: Facts, underlying: str | None) -> dict[str, Any]:
    """Those of a volatility whose `underlying` has a new symbol, or with None has gone."""
    changed = with_lapses(facts, {UNDERLYING: underlying})
    return {k: v for k, v in {**facts, **changed}.items() if v is not None or k not in changed}


def among(facts: Facts, symbols: Container[str]) -> Facts:
    """A file's facts about a series, once some of its columns have been left out."""
    underlying = facts.get(UNDERLYING)
    return following(facts, None) if underlying and underlying not in symbols else facts
