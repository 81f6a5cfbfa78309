"""An option's row as a holding with terms, in contracts and priced for one unit."""

import math
from dataclasses import replace

from sgdlm.files.statements.due_dates import DueDates
from sgdlm.files.statements.exotics import exotic_option, other_derivative
from sgdlm.files.statements.instruments import near
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.money import major
from sgdlm.files.statements.option_rows import contradicts, told_of
from sgdlm.files.statements.statement import Holding
from sgdlm.market.option_symbols import OptionSymbol, settled
from sgdlm.market.underlyings import PAIR
from sgdlm.market.written_dates import date_in

_HIGHEST_FRACTION = 4  # an implied volatility above it is in percent


class OptionReader:
    """Some units show only in all the options of a file together."""

    def __init__(self, lines: list[Lot], dates: DueDates) -> None:
        self._dates = dates
        self._percent = any(e.numbers.get("volatility", 0) > _HIGHEST_FRACTION for e in lines)
        # If a value is just the quantity times the price, one of them holds the multiplier.
        whole = (line for line in lines if near(line.ratio, 1) and "multiplier" not in line.numbers)
        self._priced_whole = any(
            line.numbers["quantity"] % (told_of(line).size or 1) for line in whole
        )

    def read(self, each: Holding, line: Lot) -> Holding:
        found = self._option(line)
        if isinstance(found, str):
            return replace(each, reason=found)
        if isinstance(sized := self._sized(each, line, found), str):
            return replace(each, reason=sized)
        terms, names = found.terms, each.identifiers
        volatility = line.numbers.get("volatility", 0)
        volatility /= 100 if self._percent or line.units.get("volatility") == "%" else 1
        if 0.001 <= volatility <= 10:
            terms = terms.model_copy(update={"volatility": volatility})
        name = each.name
        if name.removesuffix(f" {line.said.get('strike')}") == found.underlying:
            name = f"{name} {terms.expiry} {terms.strike:.10g} {terms.type}"
        names = tuple(own for own in names if own not in (found.underlying, each.name))
        return replace(
            sized, name=name, identifiers=(name, *names), underlying=found.underlying, option=terms
        )

    def _option(self, line: Lot) -> OptionSymbol | str:
        told = told_of(line, self._dates.order_in_names)
        # The words that follow an underlying's ticker may show more than a plain option.
        unnamed = replace(line, symbol=line.symbol.removeprefix(told.root + " "))
        unnamed.description = line.description.removeprefix(told.root + " ")
        if kind := other_derivative(unnamed) or exotic_option(unnamed):
            return kind
        days = self._dates.of(line, told.days, line.expiry)
        if days is None or contradicts(line, told):
            return "an option whose name and columns give different terms"
        month = None if days else date_in(line.expiry[:40].upper())
        found = settled(replace(told, days=days, month=told.month or (month and month.month)))
        if isinstance(found, OptionSymbol) and self._dates.is_past(found.terms.expiry):
            return "an option that has expired"
        return found

    def _sized(self, each: Holding, line: Lot, found: OptionSymbol) -> Holding | str:
        if each.quantity is None:
            return "an option with no stated quantity"
        if each.price is None and (price := line.numbers.get("price")):
            # Its value is in another currency.
            if (own := each.listed_in or line.priced_in) == each.currency:
                return "an option whose price is in no stated currency"
            each = replace(each, price=price, listed_in=own)
        standard, size = found.multiplier, each.multiplier
        if (each.price or 0) < 0:  # as some brokers mark a short one
            if (each.quantity or 0) > 0:
                return "an option whose price is negative"
            each = replace(each, price=-(each.price or 0))
        if each.listed_in and math.isclose(line.ratio, size, rel_tol=0.005):
            each = replace(each, price=None)  # it may be in either currency
        if "multiplier" in line.numbers or size == standard:
            return each
        if not line.ratio or not math.isclose(size, line.ratio, rel_tol=0.06):
            # An option on a currency is counted in that currency.
            if PAIR.fullmatch(found.underlying) and abs(each.quantity or 0) >= 10_000:
                return replace(each, multiplier=1.0)
            return each if standard else "an option with no stated multiplier"
        if size == 1 and standard and self._priced_whole and each.price:
            return replace(each, multiplier=standard, price=each.price / standard)
        if size == 10 and major(each.currency) == "GBP" and found.terms.settlement is None:
            return "an option whose price may be in pence, with no stated multiplier"
        return each
