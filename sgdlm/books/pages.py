"""What the reports share: their templates, and how they write numbers."""

from sgdlm.wording import number


def money(amount: float | None, sign: str = "", volatility: float = 0) -> str:
    # A small book's risk would round to nothing in whole units.
    decimals = 2 if 0 < volatility < 100 else 0
    return number(amount, f"{sign}z,.{decimals}f").replace("-", "−")
