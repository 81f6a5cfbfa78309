"""Saying whether a table's prices are taken to hold splits."""

import pandas as pd


def notes_on_splits(prices: pd.DataFrame, adjusted: bool | None) -> list[str]:
    """What the reader's own notes leave unsaid, given the caller's option `adjusted`."""
    series = prices.attrs["series"]
    if all(series.get(symbol, {}).get("kind") == "rate" for symbol in prices.columns):
        return []
    if adjusted:
        return ["Took the prices as adjusted, as asked: no move is taken for a split."]
    if adjusted is None and prices.attrs["adjusted"] is not None:
        return []
    return [
        "Took the prices as not adjusted, so a move that looks just like a split is taken for one. "
        "If they hold no splits, give the option adjusted."
    ]
