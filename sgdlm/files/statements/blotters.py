"""Tells a list of trades, orders or payments from a table of positions."""

from dataclasses import replace

from sgdlm.files.statements.column_names import MARKET_PRICE, MARKET_VALUE, TRADE_DATE
from sgdlm.files.statements.headings import NAMING, is_among, meaning
from sgdlm.files.statements.labels import any_of, names_forward, words_of
from sgdlm.files.statements.tables import Page, PositionTable, has_legs, is_dated
from sgdlm.files.tables.numbers import is_missing
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.vocabulary import key
from sgdlm.wording import quoted

_SAMPLE = 200
# A list of lots may have these too.
_OF_SETTLING = """action closedate closetime settledate settlementdate netamount valutadatum
    valutatag datederèglement likviddag oppgjørsdato 受渡日 결제일"""
_JUST_DATE = {key(name) for name in "date datum fecha data dato tarih дата 日期 日付 일자".split()}  # noqa: SIM905
_OF_FEES = any_of(
    """commission* comm fee fees provision gebühr* courtage frais comisión comisiones commissioni
    corretagem transactiekosten kurtasje kurtage prowizja komisyon комиссия 手续费 佣金 手数料
    수수료"""
)
_VERBS = any_of(
    """buy buys bought bot purchase purchases sell sells sold sld sale sales bto btc sto stc cover
    you_bought you_sold dividend reinvest* deposit withdrawal kauf käufe verkauf verkäufe dividende
    achat achats vente ventes compra compras venta ventas acquisto vendita venda koop aankoop
    verkoop köp köpt sälj sålt kjøp kjøpt salg solgt køb købt kupno zakup sprzedaż alış alım satış
    satım покупка продажа купля 买入 卖出 证券买入 证券卖出 買進 賣出 買付 売付 売却 現物買 現物売
    株式現物買 株式現物売 매수 매도 현금매수 현금매도"""
)
_LETTERS = {"b", "s", "ss", "bc", "k", "v", "c", "买", "卖", "買", "売"}
_OPINION = any_of(
    "note* comment* rating* recommend* consensus analyst* signal view opinion empfehlung* avis"
)
_TITLES = any_of(
    """transactions transaction_history trades trade_history trade_blotter blotter executions fills
    orders order_history dividends activity umsätze depotumsätze transaktionen orderbuch opérations
    ordres movimientos operaciones movimenti operazioni negociações transacties transaktioner
    transaksjoner transakcje işlemler сделки операции 成交记录 交割单 取引履歴 約定履歴 거래내역"""
)
_NOT_HELD = any_of(
    """closed_positions sold_positions realized_gains realised_gains orders open_orders
    pending_orders working_orders watchlist watch_list geschlossene_positionen offene_orders"""
)
_OF_A_TITLE = any_of("account open recent today todays s daily all filled executed working list of")


def sort_out_trades(page: Page) -> None:
    """Move the tables that list events to the page's trades."""
    first = page.tables[0] if page.tables else None
    several = not all(lists_no_holdings(table.title) for table in page.tables)
    for tables in (page.tables, page.others):
        kept = list[PositionTable]()
        for table in tables:
            of_events = sign_of_trades(table) or (first and _lists_payments(table, first))
            of_events = of_events or (several and lists_no_holdings(table.title))
            (page.trades if of_events else kept).append(table)
        tables[:] = kept
    for table in page.tables:
        if not _is_marked(table) and not _has_values(table) and (day := _only_trade_date(table)):
            page.warn(
                f"{page.origin.at(table.header.line)}: every row was traded on {day}, so these "
                "may be one day's trades. If they are all that is held, remove that column."
            )


def lists_no_holdings(title: str) -> bool:
    """Such as Closed positions, which may have every column that the open ones have."""
    return _NOT_HELD.fullmatch(words_of(title)) is not None


def sign_of_trades(table: PositionTable) -> str:
    """What shows that the table lists events, or "" if nothing does."""
    if not (sign := _sign(table)):
        return ""
    # An open forward was bought or sold, and has a number and a day of settlement, as a trade has.
    if _is_titled_trades(table) or _has_no_forwards(table):
        return sign
    rest = _without_forwards(table)
    return _sign(rest) if any(len(row.filled) > 2 for row in rest.rows) else ""


def _without_forwards(table: PositionTable) -> PositionTable:
    """Nor has it the columns that only they fill."""
    found = [meaning(name)[0] for name in table.header.cells]
    bought = found.index("bought") if has_legs(found) else None
    under, rows = names_forward(table.title), []
    for row in table.rows:
        under = names_forward(row.filled[0]) if len(row.filled) == 1 else under
        legs = bought is not None and not is_missing(row.cells[bought])
        if not (under or legs or any(map(names_forward, row.filled[:40]))):
            rows.append(row)
    rest = PositionTable(table.header, rows, table.title)
    names = [name if _column(rest, at) else "" for at, name in enumerate(table.header.cells)]
    return replace(rest, header=table.header._replace(cells=names))


def _is_titled_trades(table: PositionTable) -> bool:
    title = " ".join(w for w in _OF_A_TITLE.sub("", words_of(table.title)).split() if w.isalpha())
    return _TITLES.fullmatch(title) is not None


def _sign(table: PositionTable) -> str:
    names, marked = table.header.filled, _is_marked(table)
    held, dated = marked or _has_values(table), is_dated(table.header)
    events = [name for name in names if meaning(name)[0] == "event"]
    settling = [
        name
        for at, name in enumerate(table.header.cells)
        if name and key(name) in map(key, _OF_SETTLING.split()) and _column(table, at)
    ]
    fees = [name for name in names if _OF_FEES.search(words_of(name))]
    verb = _verb(table)
    if events and (dated or verb or not held):
        return f"the column {quoted(events[0])}"
    # Open positions in currencies and CFDs are bought or sold too, but are marked to the market.
    if verb and not marked and (dated or fees or settling or not held):
        return verb
    if _is_titled_trades(table) and not held:
        return f"the title {quoted(table.title)}"
    if not held and settling and dated:
        return f"the column {quoted(settling[0])}"
    if not held and fees and (_only_trade_date(table, any_date=True) or _is_bought_and_sold(table)):
        return f"the column {quoted(fees[0])}"
    return ""


def _is_marked(table: PositionTable) -> bool:
    names = table.header.filled
    found = {meaning(name)[0] for name in names if name != "%"}
    return bool(found & {"gain", "weight"}) or any(is_among(name, MARKET_PRICE) for name in names)


def _has_values(table: PositionTable) -> bool:
    return any(is_among(name, MARKET_VALUE) for name in table.header.filled)


def _column(table: PositionTable, at: int) -> list[str]:
    cells = (row.cells[at] for row in table.rows[:_SAMPLE] if len(row.filled) > 1)
    return [cell for cell in cells if cell and not is_missing(cell)]


def _verb(table: PositionTable) -> str:
    """A column that says what was done, or a heading such as Purchases."""
    for at, name in enumerate(table.header.cells):
        what = meaning(name)[0]
        if what not in ("", "side", "type", "event") or _OPINION.search(words_of(name)):
            continue
        cells = _column(table, at)
        words = list(map(words_of, cells))
        verbs = [cell for cell, each in zip(cells, words, strict=True) if _is_verb(each, what)]
        if what == "side" and _LETTERS.issuperset(words) and set(words) - {"s", "ss"}:
            verbs = cells
        if 2 * len(verbs) >= len(cells) > 0 and not {"hold", "long"} & set(words):
            return f"{quoted(verbs[0])} under {quoted(name)}" if name else quoted(verbs[0])
    headings = [table.title, *(r.filled[0] for r in table.rows[:_SAMPLE] if len(r.filled) == 1)]
    verbs = [each for each in headings if len(each) > 3 and _VERBS.fullmatch(words_of(each))]
    return f"the heading {quoted(verbs[0])}" if verbs else ""


def _is_verb(words: str, what: str) -> bool:
    """A column that is not known may hold a strategy such as Dividend, or a note on a lot."""
    found = _VERBS.match(words.removeprefix("market ").removeprefix("limit "))
    if not found or what == "side":
        return bool(found)
    rest = found.string[found.end() :].strip()
    plain = not rest or rest.startswith(("to ", "short")) or rest[0].isdecimal()
    return plain and not found[0].startswith(("dividend", "reinvest", "deposit", "btc", "sto"))


def _only_trade_date(table: PositionTable, *, any_date: bool = False) -> str:
    for at, name in enumerate(table.header.cells):
        is_date = is_among(name, TRADE_DATE) or (any_date and key(name) in _JUST_DATE)
        if is_date and len(cells := _column(table, at)) > 1:
            spellings = (spelled_date(cell) or numbered_date(cell) for cell in cells)
            if len({each[:3] for each in spellings if each}) == 1:
                return cells[0]
    return ""


def _is_bought_and_sold(table: PositionTable) -> bool:
    places = {meaning(name)[0]: at for at, name in enumerate(table.header.cells)}
    naming = next((places[what] for what in NAMING if what in places), None)
    if naming is None or "quantity" not in places or "account" in places:
        return False
    rows = (row.cells for row in table.rows if row.cells[naming] and row.cells[places["quantity"]])
    signed = {(cells[naming], cells[places["quantity"]][0] in "-(") for cells in rows}
    return len(signed) > len({name for name, _ in signed})


def _lists_payments(table: PositionTable, first: PositionTable) -> bool:
    """Dividends may follow the positions, with a symbol and an amount each."""
    found = {meaning(name)[0] for name in table.header.filled}
    other = table.header.line > first.header.line and table.header.cells != first.header.cells
    paid = (
        "size" in found and found.isdisjoint(("value", "weight")) and not found.isdisjoint(NAMING)
    )
    return other and paid and is_dated(table.header) and _has_no_forwards(table)


def _has_no_forwards(table: PositionTable) -> bool:
    return len(_without_forwards(table).rows) == len(table.rows)
