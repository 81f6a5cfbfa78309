"""A book's answers as tables for the terminal."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sgdlm.cli.output import print_note, print_table, print_warning
from sgdlm.wording import (
    GREEKS,
    METHODS,
    counted,
    limit_figure,
    listed,
    move_of,
    number,
    period_of,
    share_left_out,
    standing,
    tenor_of,
)

Answer = Mapping[str, Any]

MOST_ROWS = 15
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
_EXPOSURES = {"gross_exposure": "z,.2f", "net_exposure": "z,.2f"}


def money(amount: float | None, sign: str = "") -> str:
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


def dated(answer: Answer) -> str:
    return f"at the close of {answer['as_of']}" + f", in {answer['currency']}" * bool(
        answer["currency"]
    )


def table(headers: list[str], rows: list[list[Any]], title: str | None = None) -> None:
    if rows:
        print()
        print_table(headers, rows, title=title)


def print_more(count: int) -> None:
    if count > MOST_ROWS:
        print_note(f"And {count - MOST_ROWS} more, which --csv and --json give.")


def print_left_out(answer: Answer) -> None:
    """What no total includes, and the warnings."""
    rows = [
        [name, money(each["value"]), each["currency"], each["reason"]]
        for name, each in answer["unmodelled"].items()
    ]
    share = f": {share_left_out(answer)}" if answer.get("unmodelled_share") else ""
    table(["Position", "Value", "Currency", "Reason"], rows, f"Not in these figures{share}")
    for warning in answer.get("warnings", ()):
        if "`unmodelled`" not in warning:
            print_warning(warning)


def print_holdings(held: Answer) -> None:
    cash = held["cash"] if isinstance(held["cash"], dict) else {held["currency"]: held["cash"]}
    rows = [[name, number(each, ",.10g")] for name, each in held["positions"].items()]
    rows += [[f"{code or ''} cash".strip(), money(amount)] for code, amount in cash.items()]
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
    table(headers, rows, title)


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
            left = (f"{k} ({money(v['value'])})" for k, v in each["unmodelled"].items())
            print_warning(f"{name} leaves out {', '.join(left)}.")
        for warning in each["warnings"] if each else ():
            print_warning(f"{name}: {warning}")
        for limit, check in (each or {}).get("limits", {}).items():
            if check["state"] != "ok":
                print_warning(f"{name}, limit {limit}: {standing(check)}.")


def state_of(check: Answer) -> str:
    days = check["days_in_breach"]
    joint = " for " if check["state"] == "breached" else ", after a breach of "
    return f"{check['state']}{joint + counted(days, 'close') if days else ''}"


def print_trials(limits: Answer) -> None:
    """The limits without and with some trades."""
    rows = [
        [
            *(name, each["description"], each["group"] or ""),
            *(limit_figure(each[k], each["unit"]) for k in ("value_before", "value", "min", "max")),
            " to ".join(dict.fromkeys([each["state_before"], each["state"]])),
        ]
        for name, each in limits.items()
    ]
    table(["Limit", "What it bounds", "Group", "Before", "After", "Min", "Max", "State"], rows)


def _terms(risk: Answer) -> str:
    days = f"{risk['horizon']} {period_of(risk['periods_per_year'])}" + "s" * (risk["horizon"] > 1)
    return f"Risk over {days} at {100 * risk['level']:g}%, {dated(risk)}"


def print_risk(risk: Answer) -> None:
    figures = _figures(risk) | _EXPOSURES
    rows = [[_label(key), number(risk.get(key), spec)] for key, spec in figures.items()]
    print_table(["Figure", "Amount"], rows, title=_terms(risk))
    print(METHODS[risk["method"]])
    if change := risk["change"]:
        rows = [[_label(key), money(each, "+")] for key, each in change.items()]
        table(["Cause", "Change"], rows, f"Value at risk since {risk['previous']['as_of']}")
    total = risk["volatility"]
    rows = [
        [_label(key), money(each), _share(each, total)] for key, each in risk["sources"].items()
    ]
    table(["Source", "Volatility", "Share"], rows)
    _print_exposures(risk)
    currencies = risk["currencies"] if len(risk["currencies"]) > 1 else {}
    groups = (_label(risk["by"] or ""), risk["groups"]), ("Currency", currencies)
    held = ("Position", risk["positions"]), ("Looked through", risk.get("look_through", {}))
    for title, parts in (*groups, *held):
        ranked = sorted(parts.items(), key=lambda pair: -abs(pair[1]["contribution"]))
        rows = [
            [
                *(name, money(each["value"]), money(part := each["contribution"])),
                _share(part, total),
                *(money(each[f"{tail}_contribution"]) for tail in _TAILS),
            ]
            for name, each in ranked[:MOST_ROWS]
        ]
        table([title, "Value", "Volatility", "Share", *map(_label, _TAILS)], rows)
        print_more(len(ranked))
    if risk.get("contracts"):
        _print_greeks(risk)
        _print_contracts(risk, risk["contracts"])
    rows = [
        [symbol, each["curve"], tenor_of(each["tenor"]), money(each["dv01"])]
        for symbol, each in risk.get("dv01_by_tenor", {}).items()
    ]
    table(["Rate", "Curve", "Tenor", "Dv01"], rows, "Loss if one rate rises by a basis point")
    print_left_out(risk)


def _print_exposures(risk: Answer) -> None:
    total = risk["volatility"]
    if factors := risk.get("factors"):
        parts = [(k, money(v["exposure"]), v["contribution"]) for k, v in factors.items()]
        rows = [
            [name, exposure, money(part), _share(part, total)]
            for name, exposure, part in (*parts, ("What is left", "", risk["residual"]))
        ]
        table(["Factor", "Exposure", "Volatility", "Share"], rows)
    rows = [
        [code, money(amount), _share(amount, risk["net_asset_value"])]
        for code, amount in _currency_exposures(risk).items()
    ]
    table(["Currency", "Exposure", _of_whole(risk)], rows)


def _currency_exposures(risk: Answer) -> dict[str, float]:
    pairs = ((code, each.get("currency_exposure")) for code, each in risk["currencies"].items())
    return {code: amount for code, amount in pairs if amount}


def _largest(risk: Answer, names: Iterable[str]) -> list[str]:
    """The positions that matter most to the volatility."""
    held = [name for name in names if name in risk["positions"]]
    return sorted(held, key=lambda name: -abs(risk["positions"][name]["contribution"]))[:MOST_ROWS]


def _print_greeks(risk: Answer) -> None:
    parts = [(name, risk["positions"][name]) for name in _largest(risk, risk["contracts"])]
    rows = [
        [name, *(money(each["greeks"][greek]) for greek in GREEKS)]
        for name, each in (*parts, ("The whole book", risk))
    ]
    table(["Position", *map(_label, GREEKS)], rows, "Greeks")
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
    table(headers, rows, "Contracts")
    print_more(len(names))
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
        for key, spec in (_figures(after) | _EXPOSURES).items()
        if key != "profit"
    ]
    old, new = _currency_exposures(before), _currency_exposures(after)
    rows += [[f"Exposure to {k}", money(old.get(k, 0)), money(new.get(k, 0))] for k in old | new]
    rows.append(["Method", before["method"], after["method"]])
    if contracts or before.get("contracts"):
        rows += [[_label(k), *(money(v["greeks"][k]) for v in (before, after))] for k in GREEKS]
    print_table(["Figure", "Before", "After"], rows, title=_terms(before))
    _print_contracts(after, [name for name in contracts if name not in before["contracts"]])
    print_trials(tried.get("limits", {}))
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
            *(money(each["profit"], "+"), *(money(each[tail]) for tail in _TAILS)),
        ]
        for each in record["points"]
        if each["breach"]
    ]
    headers = ["Date" if is_daily else "Window", "Profit", *map(_label, _TAILS)]
    table(headers, rows[-MOST_ROWS:], "The latest breaches")
    _print_restated(record.get("restated", []))
    print_left_out(record)


def _print_restated(days: list[Answer]) -> None:
    """The latest of them, and first those whose breach has come or gone."""
    ranked = sorted(days, key=lambda day: bool(day["breach"]) != bool(day["published_breach"]))
    breaches = {(True, True): "stands", (True, False): "vanished", (False, True): "appeared"}
    rows = [
        [
            *(day["date"], money(day["published_profit"], "+"), money(day["profit"], "+")),
            *(money(day["published_value_at_risk"]), money(day["value_at_risk"])),
            breaches.get((bool(day["published_breach"]), bool(day["breach"])), ""),
        ]
        for day in ranked[-MOST_ROWS:]
    ]
    headers = ["Date", "Profit, published", "Now", "At risk, published", "Now", "Breach"]
    table(headers, sorted(rows), "Restated since it was first published")
    if more := len(days) - len(rows):
        print_note(f"And {more} more, which --csv restated gives.")


def print_stress_test(test: Answer) -> None:
    what = f"Replay of {test['start']} to {test['end']}" if test["start"] else "Stress test"
    ranked = sorted(test["positions"].items(), key=lambda pair: pair[1])
    rows = [[name, money(profit, "+")] for name, profit in ranked]
    total = ["Total", money(test["profit"], "+")]
    print_table(["Position", "Profit"], [*rows, total], title=f"{what}, {dated(test)}")
    rows = [
        [symbol, f"{move['size']:+z,.2f}{move['unit']}", move["source"]]
        for symbol, move in test["applied"].items()
    ]
    table(["Series", "Move", "Source"], rows, "The moves, as they were applied")
    print_left_out(test)


def print_ladder(ladder: Answer) -> None:
    rows = [
        [
            *(move_of(each["move"], ladder["unit"]), money(each["profit"], "+")),
            _share(each["profit"], ladder["net_asset_value"], "+"),
            money(each["linear_profit"], "+"),
        ]
        for each in ladder["points"]
    ]
    title = f"Profit against a sudden move of {ladder['market']}, {dated(ladder)}"
    print_table(["Move", "Profit", _of_whole(ladder), "By today's slope alone"], rows, title=title)
    print_left_out(ladder)


def print_replays(replays: Answer) -> None:
    length = f"{replays['days']} {period_of(replays['periods_per_year'])}s"
    whole = replays.get("net_asset_value", replays["value"])
    worst = {f"worst {length}, {n}": each for n, each in enumerate(replays["worst"], 1)}
    rows = [
        [
            *(name, each["start"], each["end"], money(each["profit"], "+")),
            *(_share(each["profit"], whole, "+"), listed(each["estimated"], most=3)),
        ]
        for name, each in (replays["crises"] | worst).items()
    ]
    headers = ["Replay", "Start", "End", "Profit", _of_whole(replays), "Estimated"]
    print_table(headers, rows, title=f"The positions {dated(replays)}")
    print_left_out(replays)
