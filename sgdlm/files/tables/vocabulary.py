"""What the names of columns, sheets and files mean."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

# These stand for a currency wherever they are met, in any case.
CURRENCIES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|inr|krw|twd|sek|nok|dkk|pln|czk|huf|rub|"
    "brl|mxn|zar|ils|idr|thb|myr|try|aed|ars|bdt|bgn|bhd|clp|cnh|egp|hrk|isk|jod|kwd|kzt|lkr|ngn|"
    "omr|php|pkr|qar|rsd|uah|uyu|vnd|元|円|원"
)
# The rest of ISO 4217, with those lately withdrawn and without the metals. Many are tickers or
# words too, so each counts only where something else shows that a currency is meant.
OTHER_CURRENCIES = (
    "afn|all|amd|ang|aoa|awg|azn|bam|bbd|bif|bmd|bnd|bob|bov|bsd|btn|bwp|byn|byr|bzd|cdf|che|chw|"
    "clf|cop|cou|crc|cuc|cup|cve|djf|dop|dzd|ern|etb|fjd|fkp|gel|ghs|gip|gmd|gnf|gtq|gyd|hnl|htg|"
    "iqd|irr|jmd|kes|kgs|khr|kmf|kpw|kyd|lak|lbp|lrd|lsl|ltl|lvl|lyd|mad|mdl|mga|mkd|mmk|mnt|mop|"
    "mro|mru|mur|mvr|mwk|mxv|mzn|nad|nio|npr|pab|pen|pgk|pyg|ron|rwf|sar|sbd|scr|sdg|shp|sle|sll|"
    "sos|srd|ssp|std|stn|svc|syp|szl|tjs|tmt|tnd|top|ttd|tzs|ugx|usn|uyi|uyw|uzs|ved|vef|ves|vuv|"
    "wst|xad|xaf|xcd|xcg|xdr|xof|xpf|xsu|xua|yer|zmw|zwg|zwl"
)
_IN_CURRENCY = re.compile(
    rf"(?<=\w)[\W_]{{1,4}}((in )?({CURRENCIES})|in[ _]({OTHER_CURRENCIES}))\W*$"
)

# These are names of fields, and also tickers.
ALSO_TICKERS = frozenset({"BID", "LOW", "MID", "NAV", "OPEN", "PRC", "PX", "RET", "VAR", "VOL"})


class Role(IntEnum):
    """The kinds of price come first, best first."""

    ADJUSTED = 0
    CLOSE = 1
    PRICE = 2
    LAST = 3
    VALUE = 4
    RETURN = 5
    FACTOR = 6  # what a price is divided by, to adjust it for splits
    OTHER = 7
    DATE = 8
    SYMBOL = 9


def plain(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=32768)
def key(name: str) -> str:
    """A name without its case, punctuation, numbering ("5. close") or currency ("Close (EUR)")."""
    name = re.sub(r"^\d+[a-z]?\. ", "", plain(name[:120]))
    return re.sub(r"[\W_]+", "", _IN_CURRENCY.sub("", name))


# Within a role, earlier names are preferred where a file has several.
_NAMES = {
    Role.ADJUSTED: """adjclose adjustedclose adjusted closeadj closeadjusted adjcloseprice adjprice
        adjustedcloseprice adjustedclosingprice adjustedprice priceadjusted adjustmentclose adjprc
        adjclosingprice adjlast adjnav adjustednav totalreturnindex totreturnindexgrossdvds
        totreturnindexnetdvds adjcloseadjustedclosepriceadjustedforsplitsanddividendandor
        adjcloseadjustedclosepriceadjustedforsplitsanddividendandorcapitalgaindistributions
        bereinigterschlusskurs adjschluss cierreajustado clôtureajustée fechamentoajustado
        調整後終値 수정종가""",
    Role.CLOSE: """close closes closeprice closeprices closingprice closingprices closing priceclose
        closelast lastclose pxclose pxlast officialclose offclose dailyclose eodclose eodprice
        trpriceclose trcloseprice trdprc1 prc dlyprc dlyclose prccd clspric closeindexvalue
        closingindexvalue closevalue unadjustedclose unadjclose closeunadj rawclose
        closeclosepriceadjustedforsplits schluss schlusskurs clôture coursdeclôture fermeture cierre
        preciodecierre chiusura fechamento fecho slot slotkoers slutkurs stängningskurs sluttkurs
        lukkekurs zamknięcie kapanış закрытие ценазакрытия 收盘 收盘价 收盤 收盤價 終値 종가""",
    Role.PRICE: """price prices stockprice shareprice unitprice
        kurs cours prix precio prezzo preço koers
        cena цена fiyat 价格""",
    Role.LAST: """last lastprice lasttrade lasttradedprice lastsale ltp settle settlement
        settleprice settlementprice zuletzt letzter dernier último ultimo laatste ostatnio şimdi""",
    Role.VALUE: """value nav navpershare netassetvalue px level indexlevel indexvalue obsvalue mid
        midprice pxmid wert valeur valor 单位净值 基準価額""",
    Role.RETURN: """return returns ret dlyret dailyreturn dailyreturns logreturn logreturns logret
        totalreturn simplereturn pctchange pctchg changepercent percentchange rendite""",
    Role.FACTOR: "cfacpr dlycumfacpr ajexdi",
    Role.OTHER: """open high low volume vol volumes totalvolume totalvolumes openprice highprice
        lowprice openingprice priceopen pricehigh pricelow adjopen adjhigh adjlow adjvolume
        adjustedopen adjustedhigh adjustedlow adjustedvolume unadjustedvolume pxopen pxhigh pxlow
        pxvolume pxbid pxask bid ask bidprice askprice bidlo askhi openprc retx shrout vwap turnover
        trades transactions openint openinterest change chg netchange prevclose previousclose
        preclose dividend dividends exdividend dividendamount divcash split splits stocksplits
        splitratio splitfactor splitcoefficient stocksplit cashdividend divamt
        capitalgains marketcap marketcaps curmktcap shares
        sharesoutstanding quantity weight weights year month week weekday quarter earnings events
        erster eröffnung eröffnungskurs hoch tief höchstkurs tiefstkurs tageshoch tagestief volumen
        umsatz stücke ouverture ouv haut bas plushaut plusbas apertura máximo mínimo máxima mínima
        massimo minimo abertura var variation otwarcie najwyższy najniższy wolumen откр макс мин
        открытие максимум минимум объём изм 开盘 开盘价 最高 最高价 最低 最低价 成交量 成交额 涨跌幅
        始値 高値 安値 出来高 시가 고가 저가 거래량""",
    Role.DATE: """date dates tradedate tradingdate tradingday traddt pricedate closedate datadate
        dlycaldt caldt observationdate asofdate asof businessdate exchangedate navdate valuedate
        datetime timestamp timestamps timeperiod dtyyyymmdd yyyymmdd datum fecha data dato tarih
        дата 日期 交易日期 日付 날짜 일자 time period day epoch unix dt ds ts t d""",
    Role.SYMBOL: """symbol symbols ticker tickers tickersymbol stocksymbol tckrsymb tic sym ric
        instrument security secid tscode stockcode datasetcode code stock asset permno gvkey isin
        cusip sedol figi wkn símbolo symbole тикер 代码 股票代码 コード 銘柄コード 종목코드
        securityid assetid identifier id fund company name""",
}
_ROLES = {key(name): role for role, names in _NAMES.items() for name in names.split()}
_RANKS = {name: rank for rank, name in enumerate(_ROLES)}

_FACTS = {
    "currency": """currency ccy crncy curr curcd curcdd currencycode pricecurrency quotecurrency
        tradingcurrency localcurrency währung devise moneda moeda divisa valuta 通貨 币种""",
    "sector": "sector gicssector gicssectorname sectorname gsector sektor secteur settore setor",
    "industry": "industry gicsindustry industryname branche",
    "sub_industry": "subindustry gicssubindustry",
    "country": "country countryofrisk domicile location land pays país paese",
    "region": "region",
    "exchange": "exchange listingexchange börse bourse",
    "asset_class": "assetclass assetcategory assettype securitytype instrumenttype anlageklasse",
    "alias": "isin cusip sedol figi wkn",
}
_FACT_NAMES = {key(name): fact for fact, names in _FACTS.items() for name in names.split()}

_SPLIT = re.compile(r"(stock)?splits?(ratio|factor|coefficient)?")
_DIVIDEND = re.compile(r"(ex|cash)?dividends?(amount|pershare)?|divcash|divamt")
_YIELD = re.compile(
    r"(bond|mid|close|par)?yields?(tomaturity|pct|percent)?|ytm|(z|credit)spread|oas"
)

_ADJUSTED = re.compile(
    r"(?=.*adj)(?=.*(clos|price))(adj(usted(for)?)?|close|closing|price|splits?|dividends?|and)+"
)

_FILLER = r"""histor(y|ical)|data(set|table)?|prices?|quotes?|daily|eod|closes?|export|download|
    results?|values?|bars|candles|chart|time|series|items|rows|records|observations|response|ohlcv?|
    attributes|table|(sheet|tabelle|feuil|hoja|foglio|blad)\d*"""


@lru_cache(maxsize=32768)
def role(name: str) -> Role | None:
    # pandas tells repeated names apart as Close.1 or Close_y.
    word = key(re.sub(r"(?<=[a-z]{4})(\.\d+|_[xy])$", "", name))
    return _ROLES.get(word, Role.ADJUSTED if _ADJUSTED.fullmatch(word) else None)


def rank(name: str) -> int:
    """Lower for the name to prefer."""
    return _RANKS.get(key(name), len(_RANKS))


def is_price(name: str) -> bool:
    found = role(name)
    return found is not None and found <= Role.VALUE


def is_field(name: str) -> bool:
    """Whether this names one of the numbers that describe a security's day."""
    found = role(name)
    return found is not None and found <= Role.OTHER


def fact_name(name: str) -> str | None:
    """For a column that describes a series: "currency", "alias", or the name of a tag."""
    return _FACT_NAMES.get(key(name))


def is_split(name: str) -> bool:
    return _SPLIT.fullmatch(key(name)) is not None


def is_dividend(name: str) -> bool:
    return _DIVIDEND.fullmatch(key(name)) is not None and "%" not in name


def is_yield(name: str) -> bool:
    return _YIELD.fullmatch(key(name)) is not None


def is_ticker(name: str) -> bool:
    """Whether this is spelled as tickers are: LOW, BRK.B, ^GSPC, 0700.HK, EURUSD=X."""
    return re.fullmatch(r"[\^$.]?[A-Z0-9]{1,6}([-./=:][A-Za-z0-9]{1,6}){0,2}", name) is not None


def is_short_ticker(name: str) -> bool:
    """Whether a known word, such as DAY, LOW, NA.V or MID-USD, may as well be a ticker."""
    short = re.fullmatch(r"[\^$.]?[A-Z0-9]{1,4}([-.=][A-Z]{1,3})?", name)
    return short is not None and name not in ("DATE", "DATA", "TIME")


def is_filler(name: str) -> bool:
    """Whether this says nothing about which security is meant, as "Historical Data" does."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return all(re.fullmatch(_FILLER, word, re.VERBOSE) for word in words)


def without_filler(name: str) -> str:
    """AAPL from "AAPL_history" or "prices AAPL"."""
    pieces = re.split(r"([ _-]+)", re.sub(r" \(\d+\)$", "", name))
    telling = [at for at in range(0, len(pieces), 2) if not is_filler(pieces[at])]
    return "".join(pieces[telling[0] : telling[-1] + 1]) if telling else name
