"""A book's answers as tables for the terminal."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sgdlm.cli.output import print_note, print_table, print_warning
from sgdlm.wording import (
    GREEKS,
    METHODS,
    listed,
    move_of,
    number,
    period_of,
    share_left_out,
    tenor_of,
)

Answer = Mapping[str, Any]

_MOST_ROWS = 15
_TAILS = "value_at_risk", "expected_shortfall"
_FIGURES = {
    "value": "z,.2f",
    "profit": "+z,.2f",
    "volatility": "z,.2f",
    "value_at_risk": "z,.2f",
    "expected_shortfall": "z,.2f",
    "beta": "z.2f",
    "tracking_error": ".2%",
}
_WHOLE = {"net_asset_value": "z,.2f", "unmodelled_share": ".1%"}


def _money(amount: float | None, sign: str = "") -> str:
    return number(amount, f"{sign}z,.2f")


def _share(part: float, whole: float, sign: str = "") -> str:
    return number(part / whole if whole > 0 else None, f"{sign}z.1%")


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _figures(*books: Answer | None) -> dict[str, str]:
    """The net asset value leads where it is not simply the value."""
    return _WHOLE | _FIGURES if any(each and each["unmodelled"] for each in books) else _FIGURES


def _of_whole(totals: Answer) -> str:
    return "Of net asset value" if totals["unmodelled"] else "Of value"


def _dated(answer: Answer) -> str:
    return f"at the close of {answer['as_of']}" + f", in {answer['currency']}" * bool(
        answer["currency"]
    )


def _table(headers: list[str], rows: list[list[Any]], title: str | None = None) -> None:
    if rows:
        print()
        print_table(headers, rows, title=title)


def _print_more(count: int) -> None:
    if count > _MOST_ROWS:
        print_note(f"And {count - _MOST_ROWS} more, which --csv and --json give.")


def print_left_out(answer: Answer) -> None:
    """What no total includes, and the warnings."""
    rows = [
        [name, _money(each["value"]), each["currency"], each["reason"]]
        for name, each in answer["unmodelled"].items()
    ]
    share = f": {share_left_out(answer)}" if answer.get("unmodelled_share") else ""
    _table(["Position", "Value", "Currency", "Reason"], rows, f"Not in these figures{share}")
    for warning in answer.get("warnings", ()):
        if "`unmodelled`" not in warning:
            print_warning(warning)


def print_holdings(held: Answer) -> None:
    cash = held["cash"] if isinstance(held["cash"], dict) else {held["currency"]: held["cash"]}
    rows = [[name, number(each, ",.10g")] for name, each in held["positions"].items()]
    rows += [[f"{code or ''} cash".strip(), _money(amount)] for code, amount in cash.items()]
    print_table(["Position", "Quantity"], rows, title=f"Held from {held['date'] or 'the start'}")
    print_left_out(held)


def _matches_table(matches: Answer, title: str) -> None:
    def figure(row: Answer, side: str) -> str:
        return number(row[side], ".2%" if row["figure"] == "weight" else ",.2f")

    rows = [
        [
            *(name, row["series"], row["state"], row["by"], row["figure"]),
            *(figure(row, "stated"), figure(row, "modelled"), row["currency"]),
            " ".join(row["alternatives"]),
        ]
        for name, row in matches.items()
    ]
    headers = ["Position", "Series", "State", "By", "Figure", "Stated", "Model", "In", "Or"]
    _table(headers, rows, title)


def print_matches(answer: Answer) -> None:
    _matches_table(
        answer["matches"], f"Matches of the holdings from {answer['date'] or 'the start'}"
    )
    for name, row in answer["matches"].items():
        if row["state"] == "left-out":
            print_note(f"{listed([name])} is left out. {row['reason']}")
    for warning in answer["warnings"]:
        if "`unmodelled`" not in warning:
            print_warning(warning)


def print_receipt(receipt: Answer) -> None:
    """With the matches that are in doubt, or were made under another name."""
    print_holdings(receipt)
    doubtful = {
        name: row
        for name, row in receipt["matches"].items()
        if row["state"] == "flagged" or row["alternatives"] or row["series"] not in (name, None)
    }
    _matches_table(doubtful, "Matches to check. To correct one: sgdlm book match")


def print_books(answer: Answer) -> None:
    books = answer["books"]
    figures = _figures(*books.values())
    rows = [
        [name, *(number((each or {}).get(key), spec) for key, spec in figures.items())]
        for name, each in books.items()
    ]
    print_table(["Book", *map(_label, figures)], rows)
    for name, each in books.items():
        if each and each["error"]:
            print_warning(f"{name}: {each['error']}")
        elif each and each["unmodelled"]:
            left = (f"{k} ({_money(v['value'])})" for k, v in each["unmodelled"].items())
            print_warning(f"{name} leaves out {', '.join(left)}.")
        for warning in each["warnings"] if each else ():
            print_warning(f"{name}: {warning}")


def _terms(risk: Answer) -> str:
    days = f"{risk['horizon']} {period_of(risk['periods_per_year'])}" + "s" * (risk["horizon"] > 1)
    return f"Risk over {days} at {100 * risk['level']:g}%, {_dated(risk)}"


def print_risk(risk: Answer) -> None:
    rows = [[_label(key), number(risk.get(key), spec)] for key, spec in _figures(risk).items()]
    print_table(["Figure", "Amount"], rows, title=_terms(risk))
    print(METHODS[risk["method"]])
    if change := risk["change"]:
        rows = [[_label(key), _money(each, "+")] for key, each in change.items()]
        _table(["Cause", "Change"], rows, f"Value at risk since {risk['previous']['as_of']}")
    total = risk["volatility"]
    rows = [
        [_label(key), _money(each), _share(each, total)] for key, each in risk["sources"].items()
    ]
    _table(["Source", "Volatility", "Share"], rows)
    currencies = risk["currencies"] if len(risk["currencies"]) > 1 else {}
    groups = (_label(risk["by"] or ""), risk["groups"]), ("Currency", currencies)
    for title, parts in (*groups, ("Position", risk["positions"])):
        ranked = sorted(parts.items(), key=lambda pair: -abs(pair[1]["contribution"]))
        rows = [
            [
                *(name, _money(each["value"]), _money(part := each["contribution"])),
                _share(part, total),
                *(_money(each[f"{tail}_contribution"]) for tail in _TAILS),
            ]
            for name, each in ranked[:_MOST_ROWS]
        ]
        _table([title, "Value", "Volatility", "Share", *map(_label, _TAILS)], rows)
        _print_more(len(ranked))
    if risk.get("contracts"):
        _print_greeks(risk)
        _print_contracts(risk, risk["contracts"])
    rows = [
        [symbol, each["curve"], tenor_of(each["tenor"]), _money(each["dv01"])]
        for symbol, each in risk.get("dv01_by_tenor", {}).items()
    ]
    _table(["Rate", "Curve", "Tenor", "Dv01"], rows, "Loss if one rate rises by a basis point")
    print_left_out(risk)


def _largest(risk: Answer, names: Iterable[str]) -> list[str]:
    """The positions that matter most to the volatility."""
    held = [name for name in names if name in risk["positions"]]
    return sorted(held, key=lambda name: -abs(risk["positions"][name]["contribution"]))[:_MOST_ROWS]


def _print_greeks(risk: Answer) -> None:
    parts = [(name, risk["positions"][name]) for name in _largest(risk, risk["contracts"])]
    rows = [
        [name, *(_money(each["greeks"][greek]) for greek in GREEKS)]
        for name, each in (*parts, ("The whole book", risk))
    ]
    _table(["Position", *map(_label, GREEKS)], rows, "Greeks")
    print_note(" ".join(f"{_label(greek)}: {unit}." for greek, unit in GREEKS.items()))


def _print_contracts(risk: Answer, names: Collection[str]) -> None:
    shown = {name: risk["contracts"][name] for name in _largest(risk, names)}
    rows = [
        [
            *(name, each["description"], each["ends"], number(each["price"], ",.4f")),
            *(number(each[key], "z.2%") for key in ("volatility", "yield_to_maturity", "spread")),
        ]
        for name, each in shown.items()
    ]
    headers = ["Position", "Terms", "Ends", "Price", "Implied volatility", "Yield", "Spread"]
    _table(headers, rows, "Contracts")
    _print_more(len(names))
    for name, each in shown.items():
        if each["assumptions"]:
            print_note(f"{name}: {' '.join(each['assumptions'])}")


def _hedge(tried: Answer) -> str:
    after, name, quantity = tried["after"], tried["instrument"], tried["quantity"]
    # A hedge may close a contract, which is then in the book only before it.
    contracts = tried["before"].get("contracts", {}) | after.get("contracts", {})
    kind = contracts.get(name, {}).get("kind")
    if not kind and after["positions"].get(name, {}).get("dv01") is not None:
        return f"Add a dv01 of {quantity:,.2f} in"
    size = f"contracts of {tried['multiplier']:g} ×" if tried["multiplier"] != 1 else "of"
    size = {"bond": "in face amount of", "forward": "times the amounts of"}.get(kind, size)
    return f"{'Buy' if quantity >= 0 else 'Sell'} {abs(quantity):,.2f} {size}"


def print_what_if(tried: Answer) -> None:
    before, after = tried["before"], tried["after"]
    contracts = after.get("contracts", {})
    if "instrument" in tried:
        print(f"{_hedge(tried)} {tried['instrument']}.\n")
    rows = [
        [_label(key), number(before.get(key), spec), number(after.get(key), spec)]
        for key, spec in _figures(after).items()
        if key != "profit"
    ]
    rows.append(["Method", before["method"], after["method"]])
    if contracts or before.get("contracts"):
        rows += [[_label(k), *(_money(v["greeks"][k]) for v in (before, after))] for k in GREEKS]
    print_table(["Figure", "Before", "After"], rows, title=_terms(before))
    _print_contracts(after, [name for name in contracts if name not in before["contracts"]])
    print_left_out(after)


def print_record(record: Answer) -> None:
    is_daily = record["horizon"] == 1
    rows = [
        ["Days" if is_daily else "Windows", record["days"]],
        ["Breaches", record["breaches"]],
        ["Expected breaches", number(record["expected_breaches"], ".1f")],
        ["Kupiec's p", number(record["kupiec_p"], ".3f")],
        ["Christoffersen's p", number(record["christoffersen_p"], ".3f")],
        *([["Basel zone, last 250 closes", record["zone"]]] if is_daily else []),
        ["Loss in a breach, over expected shortfall", number(record["shortfall_ratio"])],
        ["Expected shortfall's p", number(record["shortfall_p"], ".3f")],
    ]
    over = "" if is_daily else f" over {record['horizon']} closes"
    title = f"Value at risk{over} at {100 * record['level']:g}%"
    print_table(["Test", "Result"], rows, title=title)
    rows = [
        [
            each["date"] if is_daily else f"{each['start']} to {each['date']}",
            *(_money(each["profit"], "+"), *(_money(each[tail]) for tail in _TAILS)),
        ]
        for each in record["points"]
        if each["breach"]
    ]
    headers = ["Date" if is_daily else "Window", "Profit", *map(_label, _TAILS)]
    _table(headers, rows[-_MOST_ROWS:], "The latest breaches")
    _print_restated(record.get("restated", []))
    print_left_out(record)


def _print_restated(days: list[Answer]) -> None:
    """The latest of them, and first those whose breach has come or gone."""
    ranked = sorted(days, key=lambda day: bool(day["breach"]) != bool(day["published_breach"]))
    breaches = {(True, True): "stands", (True, False): "vanished", (False, True): "appeared"}
    rows = [
        [
            *(day["date"], _money(day["published_profit"], "+"), _money(day["profit"], "+")),
            *(_money(day["published_value_at_risk"]), _money(day["value_at_risk"])),
            breaches.get((bool(day["published_breach"]), bool(day["breach"])), ""),
        ]
        for day in ranked[-_MOST_ROWS:]
    ]
    headers = ["Date", "Profit, published", "Now", "At risk, published", "Now", "Breach"]
    _table(headers, sorted(rows), "Restated since it was first published")
    if more := len(days) - len(rows):
        print_note(f"And {more} more, which --csv restated gives.")


def print_stress_test(test: Answer) -> None:
    what = f"Replay of {test['start']} to {test['end']}" if test["start"] else "Stress test"
    ranked = sorted(test["positions"].items(), key=lambda pair: pair[1])
    rows = [[name, _money(profit, "+")] for name, profit in ranked]
    total = ["Total", _money(test["profit"], "+")]
    print_table(["Position", "Profit"], [*rows, total], title=f"{what}, {_dated(test)}")
    rows = [
        [symbol, f"{move['size']:+z,.2f}{move['unit']}", move["source"]]
        for symbol, move in test["applied"].items()
    ]
    _table(["Series", "Move", "Source"], rows, "The moves, as they were applied")
    print_left_out(test)


def print_ladder(ladder: Answer) -> None:
    rows = [
        [
            *(move_of(each["move"], ladder["unit"]), _money(each["profit"], "+")),
            _share(each["profit"], ladder["net_asset_value"], "+"),
            _money(each["linear_profit"], "+"),
        ]
        for each in ladder["points"]
    ]
    title = f"Profit against a sudden move of {ladder['market']}, {_dated(ladder)}"
    print_table(["Move", "Profit", _of_whole(ladder), "By today's slope alone"], rows, title=title)
    print_left_out(ladder)


def print_replays(replays: Answer) -> None:
    length = f"{replays['days']} {period_of(replays['periods_per_year'])}s"
    whole = replays.get("net_asset_value", replays["value"])
    worst = {f"worst {length}, {n}": each for n, each in enumerate(replays["worst"], 1)}
    rows = [
        [
            *(name, each["start"], each["end"], _money(each["profit"], "+")),
            *(_share(each["profit"], whole, "+"), listed(each["estimated"], most=3)),
        ]
        for name, each in (replays["crises"] | worst).items()
    ]
    headers = ["Replay", "Start", "End", "Profit", _of_whole(replays), "Estimated"]
    print_table(headers, rows, title=f"The positions {_dated(replays)}")
    print_left_out(replays)
