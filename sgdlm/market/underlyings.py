"""The indices and futures on which options are listed, and the names that a model may give them."""

import re
from typing import NamedTuple


class Index(NamedTuple):
    names: tuple[str, ...]
    """A model's symbols for the index itself."""
    multiplier: float | None
    monthly: bool = False
    """Whether this root's options expire on the third Friday alone."""
    american: bool = False
    of_volatility: bool = False


# The options' roots, with * if they expire on the third Friday | multiplier | the index's symbols.
_TABLE = """
SPX*, SPXW, SPXPM, S&P 500, S&P500 | 100 | SPX ^GSPC ^SPX SP500 GSPC $SPX .SPX .INX
NDX*, NDXP, NASDAQ 100, NASDAQ-100 | 100 | NDX ^NDX NASDAQ100 $NDX .NDX
RUT*, RUTW, RUSSELL 2000 | 100 | RUT ^RUT $RUT .RUT
OEX, XEO | 100 | OEX ^OEX ^SP100
XSP | 100 | XSP ^XSP
XND | 100 | XND ^XND
MRUT | 100 | MRUT ^MRUT
DJX | 100 | DJX ^DJX
DJI | - | DJI ^DJI DJIA INDU .DJI
ODAX*, DAX | 5 | ^GDAXI GDAXI .GDAXI ^DAX DAX
ODXS* | 1 | ^GDAXI GDAXI .GDAXI ^DAX DAX
OESX*, SX5E, ESTX50, EURO STOXX 50 | 10 | SX5E ^STOXX50E STOXX50E .STOXX50E ESTX50
OSMI*, SMI | 10 | ^SSMI SSMI .SSMI SMI
AEX | 100 | ^AEX .AEX AEX
PXA*, CAC, CAC40, CAC 40 | 10 | ^FCHI FCHI .FCHI CAC40 PX1
UKX, FTSE 100 | 10 | UKX ^FTSE FTSE .FTSE FTSE100
NKY, N225, NIKKEI 225 | 1000 | NKY ^N225 N225 .N225 NIKKEI225
HSI | 50 | HSI ^HSI .HSI
XJO, AS51 | 10 | XJO ^AXJO AXJO AS51
OMXS30 | 100 | OMXS30 ^OMX
NIFTY | - | NIFTY ^NSEI NSEI NIFTY50
VIX, VIXW, V2X, V2TX, OVS2, VSTOXX | 100 | VIX
"""
FRACTIONS = {"XSP": ("SPX", 10), "XND": ("NDX", 100), "MRUT": ("RUT", 10), "DJX": ("DJI", 100)}
"""Small contracts, each with its whole index and the number by which that is divided."""

# The money that one point of the future's price is worth, where options are quoted in points too.
_FUTURES = {
    "ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "RTY": 50, "M2K": 5, "YM": 5, "MYM": 0.5,
    "CL": 1000, "MCL": 100, "NG": 10_000, "GC": 100, "MGC": 10, "SI": 5000, "HG": 25_000,
    "ZT": 2000, "ZF": 1000, "ZN": 1000, "ZB": 1000, "UB": 1000, "ZC": 50, "ZS": 50, "ZW": 50,
    "6E": 125_000, "6B": 62_500, "6A": 100_000, "6C": 100_000, "6J": 12_500_000,
}  # fmt: skip
_MICROS = {"MES": "ES", "MNQ": "NQ", "M2K": "RTY", "MYM": "YM", "MCL": "CL", "MGC": "GC"}
# No share has a price near these. CL and NG would be taken for Colgate and NovaGold.
_FAR_FROM_SHARES = ("ES", "NQ", "RTY", "YM", "GC", "6E", "6B", "6A", "6C", "6J")
_DELIVERY = r"[FGHJKMNQUVXZ]\d\d?"
FUTURE = re.compile(rf"/[A-Z\d]{{1,7}}|(?:{'|'.join(_FUTURES)}){_DELIVERY}")
_MONEY = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|CNH|CNY|HKD|SGD|MXN|BRL|ZAR|PLN|TRY|INR|KRW"
PAIR = re.compile(rf"({_MONEY})[/.]?({_MONEY})(?:=X)?")
# The OCC's symbols drop the point before a class of shares.
_CLASSES = (
    "BRK.A BRK.B BF.A BF.B HEI.A LEN.B MOG.A LGF.A LGF.B CWEN.A UHAL.B PBR.A GEF.B RDS.A RDS.B"
)
_CLASSED = {name.replace(".", ""): name for name in _CLASSES.split()}


def _indexed() -> dict[str, Index]:
    found = {}
    for row in _TABLE.strip().splitlines():
        roots, size, symbols = row.split(" | ")
        names, multiplier = tuple(symbols.split()), None if size == "-" else float(size)
        for root in roots.split(", "):
            found[root.rstrip("*")] = Index(
                names, multiplier, root.endswith("*"), root == "OEX", names == ("VIX",)
            )
    return found


_INDICES = _indexed()


def index_of(root: str) -> Index | None:
    return _INDICES.get(root.lstrip("$^.").removesuffix(".X"))


def future_size(root: str) -> float | None:
    return float(size) if (size := _FUTURES.get(_product(root))) else None


def names_of_underlying(root: str, *, future: bool = False) -> list[str]:
    """The root, and then the other symbols of that very index, future or class of shares.

    A root such as ES or CL is also a share's, so it means a future only with `future`, with a
    slash before it, or with a month of delivery. No fund that tracks an index is among the names.
    """
    upper = root.upper()
    if future or FUTURE.fullmatch(upper):
        product = _product(upper)
        whole = _MICROS.get(product, product)
        others = [upper.lstrip("/")] if upper.lstrip("/") != product else []
        for each in (product, whole):
            others += [f"{each}=F", f"/{each}", f"{each}1", f"{each}1!", f"{each}.F"]
        others += [product, whole] if whole in _FAR_FROM_SHARES else []
    elif index := index_of(upper):
        others = list(index.names)
    elif pair := PAIR.fullmatch(upper):
        others = [f"{pair[1]}{mark}{pair[2]}" for mark in ("/", "")] + [f"{pair[1]}{pair[2]}=X"]
    else:
        others = [_CLASSED[upper]] if upper in _CLASSED else []
    return list(dict.fromkeys([root, *others]))


def _product(future: str) -> str:
    name = future.lstrip("/").removesuffix("=F")
    return name if name in _FUTURES else re.sub(rf"(?<=.){_DELIVERY}$", "", name)
