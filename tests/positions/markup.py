"""Small made-up statements in OFX and XML, laid out as the public specifications describe."""

import re


def element(name, /, *children, **fields):
    values = "".join(f"<{tag}>{value}</{tag}>\n" for tag, value in fields.items())
    return f"<{name}>\n{''.join(children)}{values}</{name}>\n"


def attributed(tag, **attributes):
    return f"<{tag} " + " ".join(f'{name}="{each}"' for name, each in attributes.items()) + "/>\n"


def _secid(code):
    return element("SECID", UNIQUEID=code, UNIQUEIDTYPE="ISIN" if len(code) == 12 else "CUSIP")


def ofx_position(kind, code, units, price, value, *more, side="LONG"):
    fields = {"HELDINACCT": "CASH", "POSTYPE": side, "UNITS": units, "UNITPRICE": price}
    return element(f"POS{kind}", element("INVPOS", _secid(code), *more, **fields, MKTVAL=value))


def ofx_account(name="1001", positions=None, date="20240628", cash=500, margin=0, worth=None):
    if positions is None:
        positions = [
            ofx_position("STOCK", "111111AA1", 100, 25.125, 2512.5),
            ofx_position("STOCK", "222222BB2", 10, 40, 400, side="SHORT"),
            ofx_position("OPT", "333333CC3", -2, 1.5, -300, side="SHORT"),
            ofx_position("DEBT", "444444DD4", 10000, 98.5, 9850),
            ofx_position(
                "STOCK",
                "CA5555551015",
                50,
                20,
                1000,
                element("CURRENCY", CURRATE=0.75, CURSYM="CAD"),
            ),
            ofx_position(
                "MF", "666666FF6", 30, 11, 330, element("ORIGCURRENCY", CURRATE=1.1, CURSYM="EUR")
            ),
        ]
    stated = element("BALLIST", element("BAL", NAME="Networth", VALUE=worth)) if worth else ""
    return element(
        "INVSTMTTRNRS",
        element(
            "INVSTMTRS",
            f"<DTASOF>{date}160000.000[-5:EST]</DTASOF>\n<CURDEF>USD</CURDEF>\n",
            element("INVACCTFROM", BROKERID="example.com", ACCTID=name),
            element("INVTRANLIST", element("BUYSTOCK", _secid("111111AA1"), FITID=1, UNITS=7)),
            element("INVPOSLIST", *positions),
            element("INVBAL", stated, AVAILCASH=cash, MARGINBALANCE=margin, SHORTBALANCE=400),
        ),
    )


def ofx(*accounts, version=1):
    def security(kind, code, name, ticker, *more, **fields):
        info = element("SECINFO", _secid(code), SECNAME=name, MEMO="", TICKER=ticker)
        return element(f"{kind}INFO", info, *more, **fields)

    terms = {"OPTTYPE": "CALL", "STRIKEPRICE": 27.5, "DTEXPIRE": 20241220, "SHPERCTRCT": 100}
    securities = element(
        "SECLIST",
        security("STOCK", "111111AA1", "Alder &amp; Ash", "AAA"),
        security("STOCK", "222222BB2", "Société Bleue", "BBB"),
        security("OPT", "333333CC3", "Alder call", "AAA", _secid("111111AA1"), **terms),
        security("DEBT", "444444DD4", "Alder 4% 2030", "AAA", PARVALUE=1000),
        security("STOCK", "CA5555551015", "Eastern Elm", "EEE"),
        security("MF", "666666FF6", "Fir Fund", "FFFFX"),
        security("MF", "777777GG7", "Government Money Market", "GGGXX"),
    )
    statements = element("INVSTMTMSGSRSV1", *(accounts or [ofx_account()]))
    body = element("OFX", statements, element("SECLISTMSGSRSV1", securities))
    if version == 2:
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<?OFX OFXHEADER="200"?>\n{body}'
    body = re.sub(r"<(\w+)>([^<\n]*)</\1>", r"<\1>\2", body)
    return f"OFXHEADER:100\nDATA:OFXSGML\nVERSION:102\nENCODING:USASCII\nCHARSET:1252\n\n{body}"


def flex_statement(account="U1001", date="20240628", levels=("SUMMARY", "LOT")):
    def position(symbol, category, quantity, price, value, currency="EUR", **more):
        row = {"symbol": symbol, "assetCategory": category, "currency": currency, **more}
        row |= {"markPrice": price, "fxRateToBase": 1 if currency == "EUR" else 0.9}
        parts = [(level, 1 if level == "SUMMARY" else 2) for level in levels]
        return "".join(
            attributed(
                "OpenPosition",
                **row,
                reportDate=date,
                position=quantity / count,
                positionValue=value / count,
                levelOfDetail=level,
            )
            * count
            for level, count in parts
        )

    sections = [
        attributed("AccountInformation", accountId=account, currency="EUR"),
        element(
            "EquitySummaryInBase",
            attributed("EquitySummaryByReportDateInBase", reportDate="20240102", total=1),
            attributed(
                "EquitySummaryByReportDateInBase", reportDate=date, dividendAccruals=7, total=10992
            ),
        ),
        element(
            "CashReport",
            attributed("CashReportCurrency", currency="BASE_SUMMARY", endingCash=820),
            attributed("CashReportCurrency", currency="EUR", endingCash=1000),
            attributed("CashReportCurrency", currency="USD", endingCash=-200),
        ),
        element(
            "OpenPositions",
            position("AAA", "STK", 100, 25, 2500, isin="DE0001111110", listingExchange="IBIS"),
            position("BBB", "STK", -20, 40, -800, "USD", listingExchange="NYSE"),
            position("BBB   241220C00045000", "OPT", -2, 2, -400, "USD", multiplier=100),
            position("ESU4", "FUT", -2, 5000, -500000, "USD", multiplier=50),
            position("T 4 06/30/30", "BOND", 10000, 97.1666667, 9716.67, "USD", multiplier=1),
        ),
        element("Trades", attributed("Trade", symbol="AAA", quantity=7, tradeDate=date)),
    ]
    opening = f'<FlexStatement accountId="{account}" fromDate="20240102" toDate="{date}">'
    return f"{opening}\n{''.join(sections)}</FlexStatement>\n"


def flex(*statements):
    return element(
        "FlexQueryResponse", element("FlexStatements", *statements or [flex_statement()])
    )


ROWS_13F = (
    ("ALDER INC", "111111AA1", 2_000_000, 80_000, "SH", ""),
    ("ALDER INC", "111111AA1", 500_000, 20_000, "SH", ""),
    ("ALDER INC", "111111AA1", 250_000, 10_000, "SH", "Put"),
    ("BIRCH CO", "22222bb2", 4_000_000, 100_000, "SH", ""),
    ("ALDER INC", "444444DD4", 985_000, 1_000_000, "PRN", ""),
)


def information_table(unit=1, rows=ROWS_13F):
    entries = [
        element(
            "infoTable",
            element("shrsOrPrnAmt", sshPrnamt=amount, sshPrnamtType=kind),
            nameOfIssuer=name,
            titleOfClass="COM" if kind == "SH" else "NOTE 4% 2030",
            cusip=cusip,
            value=value // unit,
            otherManager=manager,
            **({"putCall": right} if right else {}),
        )
        for manager, (name, cusip, value, amount, kind, right) in enumerate(rows)
    ]
    table = re.sub("<(/?)", r"<\1ns1:", element("informationTable", *entries))
    space = "http://www.sec.gov/edgar/document/thirteenf/informationtable"
    return '<?xml version="1.0"?>\n' + table.replace(">", f' xmlns:ns1="{space}">', 1)


def cover_13f(unit=1):
    total = sum(row[2] for row in ROWS_13F) // unit
    summary = element("summaryPage", tableEntryTotal=len(ROWS_13F), tableValueTotal=total)
    return element("edgarSubmission", element("headerData", submissionType="13F-HR"), summary)


def submission(*documents, form="13F-HR", period="20240630", filed="20240814"):
    header = (
        f"CONFORMED SUBMISSION TYPE:\t{form}\nCONFORMED PERIOD OF REPORT:\t{period}\n"
        f"FILED AS OF DATE:\t\t{filed}\n"
    )
    parts = (
        element("DOCUMENT", f"<TYPE>{form}\n", element("TEXT", element("XML", each)))
        for each in documents
    )
    return element("SEC-DOCUMENT", element("SEC-HEADER", header), *parts)


def nport(net_assets=100_000, cash=9_000):
    def investment(title, category, balance, value, *more, ids="", units="NS", side="Long"):
        currency = "" if "currencyConditional" in "".join(more) else "<curCd>USD</curCd>"
        fields = {"name": "N/A", "title": title, "cusip": "000000000", "balance": balance}
        fields |= {"units": units, "valUSD": value, "pctVal": 100 * value / net_assets}
        parts = (element("identifiers", ids), currency, *more)
        return element("invstOrSec", *parts, **fields, payoffProfile=side, assetCat=category)

    def derivative(name, category, **fields):
        ids = element("identifiers", attributed("ticker", value="AAA"))
        terms = element(name, element("descRefInstrmnt", element("otherRefInst", ids)), **fields)
        return element("derivativeInfo", terms.replace(">", f' derivCat="{category}">', 1))

    def ids(**names):
        return "".join(attributed(name, value=value) for name, value in names.items())

    yen = attributed("currencyConditional", curCd="JPY", exchangeRt=160)
    future = derivative("futrDeriv", "FUT", payOffProf="Short", notionalAmt=8e6, curCd="JPY")
    terms = {"putOrCall": "Call", "writtenOrPur": "Written", "exercisePrice": 30}
    option = derivative("optionSwaptionWarrantDeriv", "OPT", **terms, expDt="2024-12-20")
    holdings = element(
        "invstOrSecs",
        investment("Alder Inc", "EC", 2000, 50_000, ids=ids(isin="US111111AA10", ticker="AAA")),
        investment("Birch Co", "EC", 100, -4_000, ids=ids(ticker="BBB"), side="Short"),
        investment("Kashi KK", "EC", 1000, 25_000, yen, ids=ids(isin="JP3333330003")),
        investment(
            "Alder 4% 2030",
            "DBT",
            20_000,
            19_700,
            ids=ids(isin="US444444DD40", ticker="AAA"),
            units="PA",
        ),
        investment("Index future", "DE", 2, 300, yen, future, ids=ids(ticker="NKU4"), side="N/A"),
        investment("Alder option", "DE", 5, -1_000, option, ids=ids(ticker="AAA"), side="N/A"),
    )
    form = element(
        "formData",
        element("genInfo", repPdEnd="2024-12-31", repPdDate="2024-06-30"),
        element("fundInfo", netAssets=net_assets, cshNotRptdInCorD=cash),
        holdings,
    )
    return element("edgarSubmission", element("headerData", submissionType="NPORT-P"), form)


def samples():
    """One correct file of each form, by a name for it."""
    return {
        "statement.qfx": ofx().encode("cp1252"),
        "statement.ofx": ofx(version=2).encode(),
        "flex.xml": flex().encode(),
        "infotable.xml": information_table().encode(),
        "13f.txt": submission(cover_13f(), information_table()).encode(),
        "nport.xml": nport().encode(),
    }
