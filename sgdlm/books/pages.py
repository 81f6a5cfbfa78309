"""What the reports share: their templates, and how they write numbers."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from sgdlm.wording import limit_figure, number, period_of

if TYPE_CHECKING:
    from jinja2 import Environment


def money(amount: float | None, sign: str = "", risk: float | None = None) -> str:
    """The `risk` of a small book would round to nothing in whole units, so that has cents."""
    decimals = 2 if risk and 0 < risk < 100 else 0
    return _signed(number(amount, f"{sign}z,.{decimals}f"))


def share(part: float | None, whole: float | None, spec: str = "z.1%") -> str:
    return _signed(number(part / whole if part is not None and whole and whole > 0 else None, spec))


def _signed(text: str) -> str:
    return text.replace("-", "−")


def _largest(
    profits: Mapping[str, float], active: Mapping[str, float], most: int
) -> tuple[list[str], set[str]]:
    """The names that gained or lost most, from the best to the worst, and the others."""
    names = sorted({**profits, **active}, key=lambda name: -abs(profits.get(name, 0)))
    most += len(names) == most + 1
    return sorted(names[:most], key=lambda name: -profits.get(name, 0)), {*names[most:]}


def filled(template: str, periods_per_year: int, **values: Any) -> str:
    period = period_of(periods_per_year).removeprefix("trading ")
    shared = {
        "money": money,
        "share": share,
        "number": number,
        "period": period,
        "largest": _largest,
    }
    shared["limit_figure"] = lambda value, unit: _signed(limit_figure(value, unit))
    return _templates().get_template(template).render(shared | values)


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    loader = FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8"))
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
