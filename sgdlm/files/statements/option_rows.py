"""What a row tells of an option, in its symbol, its description and its columns together."""

from dataclasses import replace

from sgdlm.files.statements.labels import any_of, is_joint, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.tables.vocabulary import is_ticker
from sgdlm.market.listings import listing_of
from sgdlm.market.option_symbols import Right, Style, Told, told_by
from sgdlm.market.underlyings import index_of
from sgdlm.market.written_dates import Order

_RIGHTS: dict[str, Right] = dict.fromkeys(("c", "call", "calls", "ce", "kaufoption"), "call")
_RIGHTS |= dict.fromkeys(("p", "put", "puts", "pe", "verkaufsoption"), "put")
_STYLES: dict[str, Style] = dict.fromkeys(("a", "amer"), "american")
_STYLES |= dict.fromkeys(("e", "euro"), "european")
_ON_FUTURES = any_of("future futures fut fop")


def told_of(line: Lot, order: Order | None = None) -> Told:
    """Columns count first, and then the symbol. The days are those of its names alone."""
    names = filter(None, dict.fromkeys((line.symbol, *line.identifiers[:2], line.description)))
    told = [each for name in names if (each := told_by(name, order))]
    words = [words_of(text) for text in (line.said.get("right", ""), *line.classes)]
    rights = {_RIGHTS[word] for text in words for word in text.split() if word in _RIGHTS}
    future = any(_ON_FUTURES.search(words_of(e)) and not is_joint(e) for e in line.classes)
    exercise = line.said.get("exercise") or line.tags.get("style", "")
    styles = (_STYLES.get(words_of(exercise)[:4]), *(each.style for each in told))
    return Told(
        root=_root(line, told, future),
        right=rights.pop() if len(rights) == 1 else next((each.right for each in told), None),
        strike=line.numbers.get("strike") or next(filter(None, (e.strike for e in told)), None),
        days=min((each.days for each in told if each.days), key=len, default=()),
        month=next(filter(None, (each.month for each in told)), None),
        style=next(filter(None, styles), None),
        multiplier=next(filter(None, (each.multiplier for each in told)), None),
        index=any(each.index for each in told),
        future=future,
    )


def contradicts(line: Lot, told: Told) -> bool:
    """Whether its symbol is that of another strike or right."""
    own = told_by(line.symbol)
    if not (own and own.root and own.strike and own.days):
        return False
    return own != replace(own, strike=told.strike, right=told.right)


def _root(line: Lot, told: list[Told], future: bool) -> str:
    named = [each for each in told if each.root]
    stated = line.said.get("underlying", "")[:128]
    # These roots say more than their underlying's symbol does.
    for each in named[:1] if not (future or stated.startswith("/")) else ():
        if each.is_adjusted or index_of(each.root):
            return each.root
    own = "" if told_by(own := line.symbol or line.description) else own
    futures = [each.root for each in named if each.on_future]
    roots = [each.root for each in (named[::-1] if future else named)]
    found = filter(_is_symbol, (stated, *futures, own, *roots))
    return next(found, "") or next(iter(roots), stated)


def _is_symbol(text: str) -> bool:
    ticker = listing_of(text).ticker if " " in text else text.lstrip("/")
    return is_ticker(ticker) and (" " not in text or text.split()[0] == ticker.split(".")[0])
