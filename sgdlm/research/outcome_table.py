"""How interventions turned out, in words and figures, for the terminal and for the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from sgdlm.wording import counted, number

_COLUMNS = {
    "Move": ("move", "+.4f"),
    "Mean": ("mean", "+.4f"),
    "Volatility": ("volatility", ".4f"),
    "Mean without": ("mean_without", "+.4f"),
    "Volatility without": ("volatility_without", ".4f"),
    "Gain": ("gain", "+.2f"),
}
HEADERS = ("Date", "Intervention", "Symbol", *_COLUMNS)
LEGEND = (
    "Move: the log return, or a rate's change. Gain: the log of how much likelier that day's\n"
    "interventions made it; above 0, they helped."
)
_MOST_ROWS = 20

Outcomes = Sequence[Mapping[Any, Any]]


def title(outcomes: Outcomes) -> str:
    better = sum(each["gain"] > 0 for each in outcomes)
    shown = f". These {_MOST_ROWS} mattered most" if len(outcomes) > _MOST_ROWS else ""
    return f"Interventions made {better:,} of {counted(len(outcomes), 'move')} likelier{shown}"


def rows(outcomes: Outcomes) -> list[list[str]]:
    largest = sorted(outcomes, key=lambda each: -abs(each["gain"]))[:_MOST_ROWS]
    return sorted(
        [
            *(str(each["date"])[:10], each["name"], each["symbol"]),
            *(number(each[key], spec) for key, spec in _COLUMNS.values()),
        ]
        for each in largest
    )
