"""The exchange that a name tells, as Yahoo, Bloomberg, Reuters and brokers write it."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Exchange(NamedTuple):
    name: str
    country: str
    """As an ISIN begins."""
    currency: str
    """The unit of most of its prices. London also quotes some funds in pounds or dollars."""
    calendar: str


class Listing(NamedTuple):
    ticker: str
    """In capitals, with a point for each separator, and a number without its leading zeros."""
    exchange: Exchange | None


# Name, country, currency, calendar | suffixes | Bloomberg's codes | what brokers call it.
_TABLE = """
New York, US, USD, XNYS | US O OQ N NYSE | US UN UW UQ UR UP UA UF UV | nyse nasdaq arca amex bats xnas arcx xase cboe.bzx united.states
Toronto, CA, CAD, XTSE | TO V NE CN | CN CT CV | tsx tsxv canada
Mexico, MX, MXN, XMEX | MX | MM MF | bmv mexi mexicana
São Paulo, BR, BRL, BVMF | SA | BZ BS | bovespa xbsp b3 brazil
Buenos Aires, AR, ARS, XBUE | BA | AR AF | argentina
Santiago, CL, CLP, XSGO | SN | CI CC | chile
London, GB, GBp, XLON | L UK LSE LON | LN | lse lseetf lon united.kingdom
Dublin, IE, EUR, XDUB | IR I | ID | irish ireland
Frankfurt, DE, EUR, XETR | DE F XETRA BE DU HM HA MU SG | GY GR GF | xetra ibis ibis2 etr fwb xfra fra germany
Paris, FR, EUR, XPAR | PA | FP | sbf epa france
Amsterdam, NL, EUR, XAMS | AS | NA | aeb ams netherlands
Brussels, BE, EUR, XBRU | BR | BB | ebr belgium
Lisbon, PT, EUR, XLIS | LS | PL | eli portugal
Madrid, ES, EUR, XMAD | MC | SM SQ | bme spain
Milan, IT, EUR, XMIL | MI | IM | bvme bit italiana mtaa italy
Vienna, AT, EUR, XWBO | VI | AV | vie wiener austria
Helsinki, FI, EUR, XHEL | HE | FH | hel hex finland
Athens, GR, EUR, ASEX | AT | GA | xath greece
Zurich, CH, CHF, XSWX | SW S VX | SW SE VX | six swx ebs swiss xvtx switzerland
Stockholm, SE, SEK, XSTO | ST | SS | sfb sto sweden
Oslo, NO, NOK, XOSL | OL | NO | norway
Copenhagen, DK, DKK, XCSE | CO | DC | cph denmark
Reykjavik, IS, ISK, XICE | IC | IR | iceland
Warsaw, PL, PLN, XWAR | WA | PW | wse gpw poland
Prague, CZ, CZK, XPRA | PR | CP CK | czech
Budapest, HU, HUF, XBUD | BD BU | HB | hungary
Istanbul, TR, TRY, XIST | IS | TI | bist turkey
Moscow, RU, RUB, XMOS | ME MM | RM RX | moex misx russia
Tel Aviv, IL, ILA, XTAE | TA | IT | tase tlv israel
Riyadh, SA, SAR, XSAU | SR | AB | tadawul saudi
Johannesburg, ZA, ZAc, XJSE | JO J | SJ | jse south.africa
Mumbai, IN, INR, XBOM | NS BO | IN IS IB | nse xnse bombay india
Singapore, SG, SGD, XSES | SI | SP | sgx
Kuala Lumpur, MY, MYR, XKLS | KL | MK | bursa klse malaysia
Bangkok, TH, THB, XBKK | BK | TB | thailand
Jakarta, ID, IDR, XIDX | JK | IJ | idx indonesia
Manila, PH, PHP, XPHS | PS | PM | philippine philippines
Hong Kong, HK, HKD, XHKG | HK | HK | sehk hkex hkg
Shanghai, CN, CNY, XSHG | SS SH | CG C1 CH | sse sha
Shenzhen, CN, CNY, XSHG | SZ | CS C2 | szse xshe
Taipei, TW, TWD, XTAI | TW TWO | TT | twse tpe taiwan
Seoul, KR, KRW, XKRX | KS KQ | KS KP KQ | krx kospi kosdaq korea
Tokyo, JP, JPY, XTKS | T JP | JP JT | tyo tsej xjpx japan
Sydney, AU, AUD, XASX | AX AU | AU AT | asx australia
Wellington, NZ, NZD, XNZE | NZ | NZ | nzx new.zealand
"""  # noqa: E501

_SEPARATORS = re.compile(r"[\s./_\-‐-―−]+")
_BLOOMBERG = re.compile(r"(.+?)(?:\s+|:)([A-Z][A-Z\d])(?:\s+EQUITY)?")
_YELLOW_KEY = re.compile(r"\s+(?:EQUITY|INDEX|CURNCY|COMDTY)$")
# Reuters writes a class of shares in lower case, as in BRKb.N and VOLVb.ST.
_SHARE_CLASS = re.compile(r"^([A-Z]+)([a-c])(?=$|\.[A-Z]+$)")


def folded(name: str) -> str:
    """`BRK.B`, `brk-b`, `BRK/B` and `BRK B` are one name. `BRKB` may be another company's."""
    return _SEPARATORS.sub(".", unicodedata.normalize("NFKC", name).strip().upper())


def _indexed() -> tuple[dict[str, Exchange], ...]:
    by_suffix, by_code, by_word = indexes = tuple(dict[str, Exchange]() for _ in range(3))
    for row in _TABLE.strip().splitlines():
        facts, suffixes, codes, words = row.split(" | ")
        exchange = Exchange(*facts.split(", "))
        by_suffix |= dict.fromkeys(suffixes.split(), exchange)
        by_code |= dict.fromkeys(codes.split(), exchange)
        for word in (folded(exchange.name), exchange.calendar, *words.upper().split()):
            by_word.setdefault(word, exchange)
    return indexes


_BY_SUFFIX, _BY_CODE, _BY_WORD = _indexed()
EXCHANGES = tuple(dict.fromkeys(_BY_CODE.values()))


@lru_cache(maxsize=65536)
def listing_of(name: str) -> Listing:
    """From `VOD.L`, `VOD LN Equity`, `AAPL.OQ`, `LON:VOD` or `VOD:xlon`."""
    name = _SHARE_CLASS.sub(r"\1.\2", unicodedata.normalize("NFKC", name).strip()).upper()
    ticker, exchange = _YELLOW_KEY.sub("", name), None
    (head, _, suffix), (before, _, after) = ticker.rpartition("."), ticker.partition(":")
    if (parts := _BLOOMBERG.fullmatch(name)) and parts[2] in _BY_CODE:
        ticker, exchange = parts[1], _BY_CODE[parts[2]]
    elif head and suffix in _BY_SUFFIX:
        ticker, exchange = head, _BY_SUFFIX[suffix]
    elif after and before in _BY_WORD:
        ticker, exchange = after, _BY_WORD[before]
    elif after in _BY_WORD:
        ticker, exchange = before, _BY_WORD[after]
    ticker = folded(ticker).rstrip(".")
    return Listing(ticker.lstrip("0") or ticker if ticker.isdecimal() else ticker, exchange)


@lru_cache(maxsize=1024)
def exchange_named(text: str) -> Exchange | None:
    """From a file's cell, such as `Xetra` or `Nasdaq Omx Helsinki Ltd.`."""
    words = f".{folded(re.sub(r'[(),]', ' ', text))}."
    found = {exchange for word, exchange in _BY_WORD.items() if f".{word}." in words}
    # Nasdaq and the NYSE have lent their names to exchanges in Europe.
    if len(found) > 1 or re.search(r"\.(OMX|NORDIC|EURONEXT)\.", words):
        found = {exchange for exchange in found if exchange.country != "US"}
    return found.pop() if len(found) == 1 else _BY_CODE.get(words.strip("."))
