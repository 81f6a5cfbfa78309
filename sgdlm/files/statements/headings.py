"""The names of the columns of position files, by which the price reader knows to refuse one."""

import re
from functools import lru_cache

import numpy as np

from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Grid, distinct, matches
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.vocabulary import Role, is_price, is_short_ticker, key, plain, role
from sgdlm.wording import quoted

NAMING = ("symbol", "identifier", "description")
SIZING = ("quantity", "weight", "size", "value")

# Within a meaning, earlier names are preferred where a file has several.
_NAMES = {
    "symbol": """symbol ticker tickersymbol stocksymbol holdingticker issuerticker stockticker
        tradingsymbol localsymbol symbols tickers symbool símbolo symbole simbolo kürzel epic tidm
        ric bloombergticker bbgticker securitysymbol financialinstrument instrumentcode stockcode
        securitycode asxcode code sym tic emittententicker тикер 代码 股票代码 证券代码 コード
        銘柄コード 종목코드 slice""",
    "identifier": """isin isincode codeisin cusip cusipnumber identifier securityid
        securityidentifier secid sedol figi wkn valor valoren""",
    "description": """description securitydescription securityname name investmentname product
        produkt produit producto prodotto produto instrumentname holdingname stockname companyname
        fundname instrument security stock company investment asset fund issuer bezeichnung
        wertpapier libellé nom nombre nome naam namn navn titolo 名称 股票名称 证券名称
        銘柄 銘柄名 nameofissuer""",
    "quantity": """quantity qty shares sharesheld quantityheld units unitsheld numberofshares
        noofshares numshares sharecount sharequantity sharesowned numberofunits currentquantity
        netquantity netqty totalquantity totalshares positionquantity netposition contracts
        sharespar sharesparvalue sharesorprincipalamount sharesprincipal nominal parvalue facevalue
        stück stücke stückzahl stücknominale stücknom anzahl menge bestand nominale aantal quantité
        qté cantidad títulos quantità quantidade antal antall ilość liczba количество 数量 持有数量
        持仓数量 保有数量 수량 ownedquantity sshprnamt longquantity longqty longshares""",
    "short_quantity": "shortquantity shortqty shortshares sharesshort",
    "right": "putcall callput optiontype putorcall",
    "strike": "strike strikeprice",
    "value": """marketvalue mktval mktvalue marketval currentvalue curval currentmarketvalue
        positionvalue markvalue totalvalue totalmarketvalue holdingvalue netliq valuation mv value
        marktwert kurswert wert waarde valeur valorisation valore controvalore valormercado
        marknadsvärde värde wartość стоимость 市值 評価額 평가금액""",
    "weight": """weight weights weighting portfolioweight weightpct weightpercent pctweight
        percentweight ofaccount ofacct percentofaccount ofportfolio percentofportfolio
        pctofportfolio portfoliopercent ofnav percentofnav ofnetassets percentofnetassets
        percentageoftotalnetassets offund offunds ofassets percentofassets oftotal holdingpercent
        percent percentage pct gewichtung gewicht anteil poids peso weging""",
    "price": """closeprice closingprice close closing markprice mark marketprice currentprice
        lastprice price shareprice unitprice last ltp slotkoers schlusskurs aktuellerkurs kurs koers
        cours clôture precio prezzo preço 现价 現在値 pxlast""",
    "cost": """costbasis costbasistotal cost costprice averagecost avgcost averagecostbasis
        averageprice avgprice purchaseprice pricepaid bookcost bookvalue unrealizedpl einstandskurs
        kaufkurs""",
    "notional": "notionalvalue notional",
    "multiplier": "multiplier mult contractmultiplier contractsize pointvalue",
    "side": "longshort side direction ls positiontype buysell",
    "account": """accountnumber accountno accountid clientaccountid fundaccountnumber account acct
        accountname portfolio depot konto""",
    "detail": "datadiscriminator levelofdetail",
    "date": """asofdate asof asat reportdate positiondate holdingsdate valuationdate date datum
        stichtag fecha cobdate""",
    "market_currency": "marketcurrency",
    # These may count shares, money or percent.
    "size": """position positions pos holding holdings amount size allocation exposure balance
        cashbalance cash montant importe betrag""",
}
_MEANINGS = {key(name): meaning for meaning, names in _NAMES.items() for name in names.split()}
_RANKS = {name: rank for rank, name in enumerate(_MEANINGS)}
_QUALIFIER = re.compile(r"(?i)\b(in )?(lo[ck]al\w*|base|basis)\b( (currency|ccy))?")
_HEAD = 60
_AS_A_BOOK = "Load it as a book."


@lru_cache(maxsize=4096)
def meaning(name: str) -> tuple[str, int]:
    """What a column holds, or "" if that is unknown; and its rank, which is lower for the best."""
    name = plain(name[:120]).replace("_", " ")
    # Such as "Qty (Quantity)", "Symbol/ISIN" and "Local value".
    forms = (name, re.sub(r"\(.*", "", name), name.split("/")[0], _QUALIFIER.sub("", name))
    for step, form in enumerate(forms):
        if found := _MEANINGS.get(word := key(form.strip())):
            if "%" in name and found != "weight":
                return ("weight", len(_RANKS)) if found in ("value", "size", "account") else ("", 0)
            return found, _RANKS[word] + step * len(_RANKS)
    return ("weight", len(_RANKS)) if name == "%" else ("", 0)


def check_not_positions(grid: Grid) -> None:
    """Prices may stand beside volumes and share counts too, but then a symbol has many dates."""
    for at in range(min(grid.height, _HEAD) if grid.width < 200 else 0):
        row = grid.row(at)
        if row[:2] == ["Statement", "Header"]:
            raise NoTableError(f"{grid.origin} is a broker's statement, not prices. {_AS_A_BOOK}")
        found = {meaning(name)[0]: column for column, name in reversed(list(enumerate(row)))}
        own = [found[each] for each in NAMING if each in found]
        sizes = [row[found[each]] for each in SIZING if each in found]
        if not own or not sizes:
            if any(re.match(r"[-$]?\d+[.,]\d+$", cell) for cell in row) and sum(map(bool, row)) > 2:
                return
            continue
        if _are_positions(grid, at, own, found):
            raise NoTableError(
                f"{grid.at(at)}: the column {quoted(sizes[0])} shows that these are positions, "
                f"not prices. {_AS_A_BOOK} If they are prices, name their column as price_column."
            )
        return


def _are_positions(grid: Grid, at: int, own: list[int], found: dict[str, int]) -> bool:
    header, body = grid.row(at), np.arange(at + 1, grid.height)
    names, _ = distinct(grid.take(body, own[:1]))
    # SYM is a ticker too, but then it stands above prices.
    named = r"\d{4,}|.*\pL{2}.*|\pL" if is_short_ticker(header[own[0]]) else r"\d+|.*\pL.*"
    if not matches(grid.take(body[:_HEAD], own), named).any():
        return False
    dates = [
        column
        for column, (name, cell) in enumerate(zip(header, grid.row(at + 1), strict=True))
        if role(name) is Role.DATE or spelled_date(cell) or (not column and numbered_date(cell))
        if column not in own
    ]
    if not dates:
        return not any(spelled_date(name) or numbered_date(name) for name in header)
    words = {key(name) for name in header}
    if not any(map(is_price, header)) and "price" not in found:
        return "quantity" in found or "weight" in found
    if {"high", "low"} <= words and "cost" not in found:
        return False
    held = "quantity" in found and (
        not found.keys().isdisjoint(("value", "cost", "account")) or "shares" not in words
    )
    history = len(distinct(grid.take(body, dates[:1]))[0]) > 1 and len(body) > 1.5 * len(names)
    return held and not history
