"""What pydantic refuses, in plain sentences."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from sgdlm.units import CURRENCY, CURRENCY_CODE, NAME

Fault = Mapping[str, Any]

MOST_FAULTS = 5000
"""Those beyond are not looked at."""
_MOST_SHOWN = 5
_KEY = "[key]"
# The field that a bare number stands for, where a position is wanted.
_IMPLIED = "quantity"
_PATTERNS = {
    NAME: "up to 64 letters, digits, dots, hyphens and underscores, with a letter or digit first",
    CURRENCY: "a currency's code in capitals, such as USD (or GBp for pence)",
    f"^{CURRENCY_CODE}/{CURRENCY_CODE}$": "two currencies' codes in capitals, such as EUR/USD",
}
# By the first word of the fault's type.
_KINDS = {
    "bool": "true or false",
    "date": "a date that exists, as YYYY-MM-DD",
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text",
    **dict.fromkeys(["dict", "mapping", "model", "dataclass"], "an object of names and values"),
    **dict.fromkeys(["list", "tuple", "set", "iterable"], "a list"),
}
_DEMANDS = {
    "greater_than": "be above {gt}",
    "greater_than_equal": "be at least {ge}",
    "less_than": "be below {lt}",
    "less_than_equal": "be at most {le}",
    "literal_error": "be {expected}",
    "enum": "be {expected}",
    "string_too_short": "have {min_length} or more characters",
    "string_too_long": "have at most {max_length} characters",
    "string_unicode": "be valid Unicode",
    "too_short": "list at least {min_length}",
    "too_long": "have at most {max_length} entries",
}


def explained(
    faults: Iterable[Fault], given: Any = None, whole: str = "The input", *, partial: bool = False
) -> str:
    """A sentence for each of the first few `ValidationError.errors()`.

    `given` is what was validated. It tells the user's names in a fault's place from those that
    pydantic gives to the members of a union. `partial` says that there are many other faults.
    """
    placed = [(tuple(_path(fault, given)), fault) for fault in islice(faults, MOST_FAULTS + 1)]
    closer = {path[:n] for path, _ in placed for n in range(len(path))}
    closer |= {path for path, fault in placed if not _is_other_type(fault)}
    by_place: dict[tuple[Any, ...], list[Fault]] = {}
    for path, fault in placed:
        # Each member of a union complains, but only those of the right type say anything of use.
        if not (_is_other_type(fault) and path in closer):
            by_place.setdefault(path, []).append(fault)
    shown = [_sentence(*each, whole) for each in list(by_place.items())[:_MOST_SHOWN]]
    rest = len(by_place) - len(shown)
    more = "many" if partial or len(placed) > MOST_FAULTS else rest
    return " ".join(shown) + (f" And {more} more." if more else "")


def _is_other_type(fault: Fault) -> bool:
    return str(fault["type"]).endswith("_type")


def _path(fault: Fault, given: Any) -> Iterator[Any]:
    last = len(fault["loc"]) - 1
    for depth, part in enumerate(fault["loc"]):
        is_item = isinstance(given, list | tuple) and isinstance(part, int) and part < len(given)
        if is_item or (isinstance(given, Mapping) and part in given):
            given = given[part]
            yield part
        elif (
            part in (_KEY, _IMPLIED)
            or (depth == 0 and given is None)
            or (depth, fault["type"]) == (last, "missing")
        ):
            yield part


def _sentence(path: Sequence[Any], faults: Sequence[Fault], whole: str) -> str:
    fault, place = faults[0], ".".join(str(part)[:80] for part in path if part != _KEY) or whole
    if _KEY in path:
        place = f"A name in {'.'.join(str(part)[:80] for part in path[:-2]) or whole.lower()}"
    given = fault.get("input")
    shown = f"{given!r:.60}" if isinstance(given, str | int | float) else ""
    match fault["type"]:
        case "missing":
            return f"{place} is missing."
        case "extra_forbidden":
            return f"{place} is not a known field. Check its spelling."
    if demands := dict.fromkeys(filter(None, map(_demand, faults))):
        demand = " or ".join(demands).replace(" or be ", " or ")
        return f"{place} must {demand}{shown and f', not {shown}'}."
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    return f"{f'{place}: ' * bool(path)}{message}{shown and f' (got {shown})'}."


def _demand(fault: Fault) -> str | None:
    kind, limits = fault["type"], fault.get("ctx", {})
    if kind == "string_pattern_mismatch":
        return f"be {_PATTERNS.get(limits['pattern'], 'in the form that the manual gives')}"
    if kind in _DEMANDS:
        # With no separators, as it would have to be sent.
        plain = {k: f"{v:.15g}" if isinstance(v, int | float) else v for k, v in limits.items()}
        return _DEMANDS[kind].format(**plain)
    noun = _KINDS.get(kind.partition("_")[0])
    return noun and f"be {noun}"
