"""A Schemathesis hook. Random symbols would all be refused before their numbers were looked at."""

import schemathesis

SYMBOLS = ["KO", "MSFT", "SPX"]
BY_SYMBOL = {"closes", "splits", "dividends", "weights", "shocks"}


@schemathesis.hook
def map_body(context, body):
    if not isinstance(body, dict):
        return body
    if "date" in body and isinstance(body.get("symbols"), list):
        body = body | {"symbols": SYMBOLS[: len(body["symbols"])]}
    return {
        name: dict(zip(SYMBOLS, value.values(), strict=False))
        if name in BY_SYMBOL and isinstance(value, dict) and len(value) <= len(SYMBOLS) + 2
        else value
        for name, value in body.items()
    }
