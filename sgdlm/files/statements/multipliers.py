"""What one unit of a holding gains when its price rises by 1."""

import math

from sgdlm.files.statements.instruments import near
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.option_rows import told_of

# Exchanges size their contracts in these, times a power of ten.
_SIZES = (1, 1.25, 2, 2.5, 3.75, 4, 4.2, 5, 6.25, 10)
_JAPANESE_FUND = 1e-4  # it is priced for 10,000 units


def multiplier_of(line: Lot) -> float:
    """What the line states or shows, or else what is usual."""
    if line.kind == "bond":  # it may be priced for 1 or 100, or counted in bonds of 1,000
        return next((size for size in (1.0, 10.0) if near(line.ratio, size)), 0.01)
    if stated := line.numbers.get("multiplier"):
        return abs(stated)
    if line.kind == "option":
        standard = told_of(line).size or 100.0
        usual = 0.6 < line.ratio / standard < 1.6  # its value may have been converted
        return (not usual and _contract_size(line.ratio)) or standard
    if line.kind == "future":
        return shown_multiplier(line) or 1.0
    by_units = math.isclose(line.ratio, _JAPANESE_FUND, rel_tol=0.002)
    return _JAPANESE_FUND if by_units and not line.description.isascii() else 1.0


def shown_multiplier(line: Lot) -> float | None:
    """A future's, from its notional amount or a value that is one, unless that was converted."""
    numbers = line.numbers
    if not (product := abs(numbers.get("quantity", 0) * numbers.get("price", 0))):
        return None
    quoted = line.tags.get("market_currency") or line.priced_in
    converted = line.converted or (quoted and line.valued_in and quoted != line.valued_in)
    if "notional" not in numbers:
        size = None if converted else _contract_size(line.ratio)
        return size if size and size >= 2 else None
    rate = numbers.get("rate") if converted else 1
    sizes = [abs(numbers["notional"]) / product * each for each in (rate, 1 / rate)] if rate else []
    return next(filter(None, map(_contract_size, sizes)), None)


def _contract_size(ratio: float) -> float | None:
    if not 0.01 < ratio < 1e9:
        return None
    power = 10.0 ** math.floor(math.log10(ratio))
    sizes = (round(size * power, 6) for size in _SIZES)
    return next((size for size in sizes if math.isclose(ratio, size, rel_tol=0.006)), None)
