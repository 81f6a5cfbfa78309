"""Three funds in the small market for contracts, whose series here have sectors."""

from tests.support.derivatives import DAYS, SERIES, option

SECTORS = {"KO": "Staples", "BP.L": "Energy", "CL=F": "Energy", "SPX": "Index"}
FACTS = SERIES | {k: SERIES.get(k, {}) | {"tags": {"sector": v}} for k, v in SECTORS.items()}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": FACTS}
START = DAYS[50]
CARRY = {"rate": 0.04, "dividend_yield": 0.01}
FORWARD = {"buy": {"USD": 66_000}, "sell": {"EUR": 60_000}, "settles": str(DAYS[130])}
FUNDS = {
    "growth": {"positions": {"KO": 10_000, "SPX": 100}, "cash": 50_000},
    "europe": {
        "positions": {"BP.L": 80_000, "KO": -2000},
        "cash": {"EUR": 300_000},
        "currency": "EUR",
    },
    "macro": {
        "positions": {
            "oil": {"series": "CL=F", "quantity": -3, "multiplier": 1000, "future": True},
            "call": option("KO", "call", 40, str(DAYS[110]), 9, None, 100, style="american"),
            "put": option("SPX", "put", 4800, "2024-12-20", 1, None, 100, **CARRY),
            "note": {
                "quantity": 2e5,
                "currency": "USD",
                "bond": {"coupon": 4, "maturity": "2031-05-01"},
            },
            "hedge": {"forward": FORWARD},
        },
        "cash": 400_000,
    },
}
