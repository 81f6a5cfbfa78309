"""Notes that are true of many holdings, gathered so that each is made once."""

from collections import defaultdict

from sgdlm.files.statements.tables import Page
from sgdlm.wording import listed

_SHOWN = 5


class Remarks:
    """A note has {names} where the holdings go, and {figures} where a doubt's figures do."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, str]] = defaultdict(dict)

    def note(self, text: str, name: str) -> None:
        self._names[text].setdefault(name, "")

    def doubt(self, text: str, name: str, stated: float, expected: float) -> None:
        self.warn(text, name, f"{_shown(stated)} against {_shown(expected)}")

    def warn(self, text: str, name: str, figures: str) -> None:
        self._names[text].setdefault(name, figures)

    def write(self, page: Page) -> None:
        for text, names in self._names.items():
            figures = "; ".join(filter(None, list(names.values())[:_SHOWN]))
            note = text.format(names=listed(names, most=_SHOWN if figures else 8), figures=figures)
            (page.warn if figures else page.origin.notes.append)(note)


def _shown(number: float) -> str:
    return f"{number:,.2f}" if abs(number) >= 10 else f"{number:.4g}"
