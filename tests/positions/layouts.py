"""More brokers' and funds' layouts with made-up rows, and what a person reads in each.

A holding is its kind, quantity, value and currency. Each layout ends in the statement's currency
and total.
"""

S, B, C, F, O = "security", "bond", "cash", "future", "option"  # noqa: E741

LAYOUTS = {
    "dated lots under their holding": (
        """All Positions
Symbol,Last Price $,Change %,Quantity,Price Paid $,Total Gain $,Value $
KO,60.00,0.10,30.0000,50.00,300.00,1800.0000
   05/16/2019,60.00,0.10,10.0000,50.00,100.00,600.0000
   07/22/2020,60.00,0.10,20.0000,50.00,200.00,1200.0000
T,17.00,0.00,100.0000,20.00,-300.00,1700.0000
   01/15/2021,17.00,0.00,100.0000,20.00,-300.00,1700.0000
CASH,,,,,,250.00,
TOTAL,,,,3500.00,0.00,3750.00,""",
        {"KO": (S, 30, 1800, "USD"), "T": (S, 100, 1700, "USD"), "CASH": (C, None, 250, "USD")},
        ("USD", 3750),
    ),
    "units in columns with no name": (
        """Bezeichnung;ISIN/WKN;Stück/Nominalwert;;Marktkurs;;Marktwert;;Gewinn/Verlust;
NORD AG;DE0001234565/123456;1.500;Stk.;4,2000;EUR;6.300,00;€;-40,00;€
WEST INC;US1234567890;10;Stk.;200,0000;USD;1.840,00;€;+5,50;€
OESTERREICH 23/33;AT0000A12345;5.000;EUR;97,5000;%;4.875,00;€;+1,00;€""",
        {
            "DE0001234565": (S, 1500, 6300, "EUR"),
            "US1234567890": (S, 10, 2000, "USD"),
            "AT0000A12345": (B, 5000, 4875, "EUR"),
        },
        ("EUR", None),
    ),
    "a currency after each amount": (
        """Depotübersicht vom 28.03.2024 18:05
Kunde;Erika Muster
Depotnummer;8001234567

ISIN;Wertpapiername;Stück/Nominale;Einheitskennzeichen;Einstandskurs;Währung;Einstandswert;Währung;\
Bewertungskurs;Währung;Zeit;Handelsplatz;Kurswert;Währung;Gewinn/Verlust;Währung;Gewinn/Verlust (%)
DE0001234565;NORD AG;12,00;Stück;80,00;EUR;960,00;EUR;100,50;EUR;17:35;Xetra;1.206,00;EUR;246,00;\
EUR;25,63%
US1234567890;WEST INC;5,00;Stück;90,00;EUR;450,00;EUR;200,00;USD;17:35;NYSE;920,00;EUR;470,00;\
EUR;104,44%
;;;;;Depot-Gesamtwert;1.410,00;EUR;;;;;2.126,00;EUR;716,00;EUR;50,78%""",
        {"DE0001234565": (S, 12, 1206, "EUR"), "US1234567890": (S, 5, 1000, "USD")},
        ("EUR", 2126),
    ),
    "returns called %, and the total below": (
        """Stück/Nom.;Bezeichnung;WKN;Typ;Währung;Akt. Kurs;Diff. abs;%;Wert in EUR;Diff. abs;%;\
Datum
12;NORD AG;123456;Aktie;EUR;100,50;-1,00;-0,99;1.206,00;-20,00;-1,63;28.03.2024
2.000;BUND 2,3% 15.02.2033;654321;Anleihe;%;98,00;0,10;0,10;1.960,00;5,00;0,26;27.03.2024

Depotwert;EUR;3.166,00
Kaufwert;EUR;3.181,00""",
        {"123456": (S, 12, 1206, "EUR"), "654321": (B, 2000, 1960, "EUR")},
        ("EUR", 3166),
    ),
    "a German fund, whose Nominale counts shares": (
        """Fondsposition per,"28.März2024"
\xa0
Emittententicker,Name,Sektor,Anlageklasse,Marktwert,Gewichtung (%),Nominalwert,Nominale,Kurs,\
Standort,Börse,Marktwährung
"WST","WEST INC","IT","Aktien","98.000,00","98,00","98.000,00","1.000,00","98,00","USA","NYSE","USD"
"EUR","EUR CASH","Cash und/oder Derivate","Cash","2.000,00","2,00","2.000,00","1.850,00","108,11",\
"EU","-","EUR"
"ESM4","S&P500 EMINI JUN 24","Cash und/oder Derivate","Futures","0,00","0,00","265.000,00","1,00",\
"5.300,00","-","CME","USD\"""",
        {"WST": (S, 1000, 98000, None), "EUR": (C, None, 1850, "EUR"), "ESM4": (F, 1, 0, None)},
        (None, None),
    ),
    "foreign cash beside values in the fund's currency": (
        """Ticker,Name,Asset Class,Currency,Weight (%),Shares/Units (#),Market Value (AUD),\
Notional Value
WST UN,WEST INC,Equities,USD,90,300,90000,
NOK,NOK - NORWEGIAN KRONE,Cash,NOK,7,49000,7000,
PEN,PEN - NUEVO SOL,Cash,PEN,3,7500,3000,
XPM4 Index,SPI 200 JUN24,Index Futures,AUD,0,-2,,390000""",
        {
            "WST UN": (S, 300, 90000, "AUD"),
            "NOK": (C, None, 49000, "NOK"),
            "PEN": (C, None, 7500, "PEN"),
            "XPM4 Index": (F, -2, None, "AUD"),
        },
        ("AUD", None),
    ),
    "bonds under their issuer's ticker": (
        """Ticker,Name,Asset Class,Market Value,Par Value,Price,Currency,Maturity,Coupon (%)
WST,WEST INC,Fixed Income,"49,500.00","50,000.00",98.00,USD,15-Jun-2028,3.50
WST,WEST INC,Fixed Income,"19,800.00","20,000.00",98.20,USD,01-Feb-2031,4.25
AGG,CORE AGGREGATE BOND ETF,Fixed Income,"9,700.00",100.00,97.00,USD,-,0.00""",
        {
            "WST (15-Jun-2028)": (B, 50000, 49500, "USD"),
            "WST (01-Feb-2031)": (B, 20000, 19800, "USD"),
            "AGG": (S, 100, 9700, "USD"),
        },
        ("USD", None),
    ),
    "pence, with cash and the total above": (
        """Fund & Share Account, , ,
Client Number:, 1234567, ,
Spreadsheet created at,28-03-2024 17:10, ,
Stock value:,"6,120.00", ,
Total cash:,"380.00", ,
Amount available to invest:,"380.00", ,
Total value:,"6,500.00", ,

Code,Stock,Units held,Price (pence),Value (£),Cost (£),Gain/loss (%)
NTH,North plc Ordinary 25p,"1,000","492.00","4,920.00","4,000.00",23.00
STH,South plc,50,"2,400.00","1,200.00","1,000.00",20.00
,Totals,,,"6,120.00","5,000.00",22.40""",
        {
            "NTH": (S, 1000, 4920, "GBP"),
            "STH": (S, 50, 1200, "GBP"),
            "Total cash:": (C, None, 380, "GBP"),
        },
        ("GBP", 6500),
    ),
    "Swedish values in kronor beside each share's currency": (
        """Kontonummer;Namn;Kortnamn;Volym;Marknadsvärde;GAV (SEK);GAV;Valuta;Land;ISIN;Marknad;Typ
111;Norr B;NORR B;14;3500,70;240,00;240,00;SEK;SE;SE0000000010;XSTO;STOCK
111;West;WST;2;4200,00;1900,00;180,00;USD;US;US1234567890;XNAS;STOCK
222;Norr B;NORR B;6;1500,30;240,00;240,00;SEK;SE;SE0000000010;XSTO;STOCK""",
        {"NORR B": (S, 20, 5001, "SEK"), "WST": (S, 2, 4200, "SEK")},
        ("SEK", None),
    ),
    "Norwegian, with a value in each currency": (
        """Navn\tValuta\tAntall\tGAV\tI dag %\tSiste kurs\tVerdi\tVerdi NOK\tAvkast. %
Nord ASA\tNOK\t100\t250,5\t-0,4\t290,1\t29 010\t29 010\t15,8
West Inc\tUSD\t10\t150\t1,2\t200,25\t2 002,5\t21 627\t33,5""",
        {"Nord ASA": (S, 100, 29010, "NOK"), "West Inc": (S, 10, 2002.5, "USD")},
        ("NOK", None),
    ),
    "a currency column for the price, and one for the value": (
        """Account Name,Account Type,Account Number,Symbol,Exchange,Name,Security Type,Quantity,\
Position Direction,Market Price,Market Price Currency,Book Value (CAD),Market Value,\
Market Value Currency
TFSA,TFSA,X1CAD,WST,TSX,West CDR (CAD Hedged),EQUITY,25,LONG,30,CAD,700,750,CAD
TFSA,TFSA,X1CAD,WST,NASDAQ,West Inc,EQUITY,2,LONG,200,USD,500,400,USD
"As of 2024-03-28 16:30 GMT-04:00\"""",
        {"WST (TSX)": (S, 25, 750, "CAD"), "WST (NASDAQ)": (S, 2, 400, "USD")},
        (None, None),
    ),
    "Japanese, with one share in two kinds of account": (
        """保有証券一覧
株式（特定預り）合計
評価額合計,評価損益合計
310000,+50000
株式（特定預り）
銘柄コード,銘柄名称,保有株数,売却注文中,取得単価,現在値,取得金額,評価額,評価損益
"1111","北食品",100,,2600,3100,260000,310000,+50000
株式（NISA預り（成長投資枠））合計
評価額合計,評価損益合計
310000,+10000
株式（NISA預り（成長投資枠））
銘柄コード,銘柄名称,保有株数,売却注文中,取得単価,現在値,取得金額,評価額,評価損益
"1111","北食品",100,,3000,3100,300000,310000,+10000
投資信託（金額/特定預り）
ファンド名,保有口数,売却注文中,取得単価,基準価額,取得金額,評価額,評価損益
"全世界株式",100000口,,20000,25000,200000,250000,+50000""",
        {"1111": (S, 200, 620000, None), "全世界株式": (S, 100000, 250000, None)},
        (None, None),
    ),
    "a list of lots beside the day's quotes": (
        """Symbol,Current Price,Date,Time,Open,High,Low,Volume,Trade Date,Purchase Price,\
Quantity,Commission
KO,60.5,2024/03/28,16:00 EDT,60,61,59,900000,20230110,55.25,10,1
KO,60.5,2024/03/28,16:00 EDT,60,61,59,900000,20230614,58.00,5,1""",
        {"KO": (S, 15, None, None)},
        (None, None),
    ),
    "options under their underlying": (
        """Position Statement for 12345678 (Individual) on 3/28/24 22:14:27
Equities and Equity Options
Instrument,Qty,Days,Trade Price,Mark,Net Liq
KO,+200,,55.10,60.00,"$12,000.00"
COCA COLA CO,+200,,55.10,60.00,"$12,000.00"
PEP,,,,,$500.00
100 21 JUN 24 180 CALL,-1,85,2.05,2.00,($200.00)
100 21 JUN 24 170 CALL,+1,85,6.00,7.00,$700.00""",
        {
            "KO": (S, 200, 12000, "USD"),
            "PEP 100 21 JUN 24 180 CALL": (O, -1, -200, "USD"),
            "PEP 100 21 JUN 24 170 CALL": (O, 1, 700, "USD"),
        },
        ("USD", None),
    ),
    "a bank's sections, with subtotals at two levels": (
        """Portfolio valuation as of 28 March 2024
Reporting currency,CHF
Description,ISIN,Quantity,Price,Value,Value in CHF
Cash
Current account,,,,1500,1500
Total Cash,,,,,1500
Bonds
EUR
Nord Bank 2027,XS0000000001,10000,99,9900,9603
Total EUR,,,,9900,9603
Total Bonds,,,,,9603
Equities
CHF
Sud AG,CH0000000001,10,250,2500,2500
Total CHF,,,,2500,2500
USD
West Inc,US1234567890,20,200,4000,3600
East Inc,US1234567891,10,50,500,450
Total USD,,,,4500,4050
Total Equities,,,,,6550
Total assets,,,,,17653""",
        {
            "Current account": (C, None, 1500, "CHF"),
            "XS0000000001": (B, 10000, 9900, "EUR"),
            "CH0000000001": (S, 10, 2500, "CHF"),
            "US1234567890": (S, 20, 4000, "USD"),
            "US1234567891": (S, 10, 500, "USD"),
        },
        ("CHF", 17653),
    ),
    "Italian, with an exchange rate": (
        """Titolo;ISIN;Simbolo;Mercato;Strumento;Valuta;Quantità;P.zo medio di carico;\
P.zo di mercato;Cambio;Valore di mercato €;Var%
NORD SPA;IT0000000001;NRD.MI;MTA;Azione;EUR;1.000;5,10;6,25;1;6.250,00;22,55
BTP-1DC32 2,5%;IT0000000002;;MOT;Obbligazione;EUR;3.000;99,10;92,00;1;2.760,00;-7,16
WEST;US1234567890;WST.O;NASDAQ;Azione;USD;10;150,00;216,00;1,08;2.000,00;44,00
Totale;;;;;;;;;;11.010,00;""",
        {
            "NRD.MI": (S, 1000, 6250, "EUR"),
            "IT0000000002": (B, 3000, 2760, "EUR"),
            "WST.O": (S, 10, 2160, "USD"),
        },
        ("EUR", 11010),
    ),
    "open CFDs that were bought and sold": (
        """Symbol,Type,Volume,Open time,Open price,Market price,Market value,Commission
KO,BUY,10,2024-01-05 10:00,58,60,600,0
PEP,SELL,5,2024-02-06 11:00,175,170,850,0""",
        {"KO": (S, 10, 600, None), "PEP": (S, -5, -850, None)},
        (None, None),
    ),
    "a summary of accounts above their positions": (
        """Account Summary
Account,Net Account Value,Total Gain $,Cash Purchasing Power
Individual -1234,2050.00,100.00,250.00

Asset Class,Value
Equities,1800.00
Cash,250.00

Symbol,Quantity,Price,Value
KO,30,60,1800.00
Cash,,,250.00

Sector,Weight
Consumer Staples,87.8%""",
        {"KO": (S, 30, 1800, None), "Cash": (C, None, 250, None)},
        (None, None),
    ),
}

# Name, quantity, price, value, currency | heading of shares, heading of bonds, cash, total.
LANGUAGES = {
    "English": "Symbol,Quantity,Price,Market Value,Currency,Equities,Bonds,Cash,Total",
    "German": "Kürzel,Stück,Kurs,Kurswert,Währung,Aktien,Anleihen,Liquidität,Gesamtsumme",
    "French": "Symbole,Quantité,Cours,Valorisation,Devise,Actions,Obligations,Espèces,Total",
    "Spanish": "Símbolo,Títulos,Precio,Valor,Divisa,Renta variable,Renta fija,Efectivo,Total",
    "Italian": "Simbolo,Quantità,Prezzo,Controvalore,Valuta,Azioni,Obbligazioni,Liquidità,Totale",
    "Portuguese": "Código,Quantidade,Preço,Valor Atualizado,Moeda,Ações,Renda Fixa,Caixa,Total",
    "Dutch": "Symbool,Aantal,Koers,Waarde,Valuta,Aandelen,Obligaties,Liquide middelen,Totaal",
    "Swedish": "Kortnamn,Antal,Kurs,Värde,Valuta,Aktier,Obligationer,Likvida medel,Summa",
    "Norwegian": "Ticker,Antall,Kurs,Markedsverdi,Valuta,Aksjer,Obligasjoner,Kontanter,Sum",
    "Danish": "Kode,Antal,Kurs,Kursværdi,Valuta,Aktier,Obligationer,Kontant,I alt",
    "Polish": "Walor,Ilość,Cena,Wartość,Waluta,Akcje,Obligacje,Gotówka,Razem",
    "Turkish": "SEMBOL,ADET,FİYAT,PİYASA DEĞERİ,PARA BİRİMİ,Hisse Senetleri,Tahvil,Nakit,TOPLAM",
    "Russian": "Тикер,Количество,Цена,Стоимость,Валюта,Акции,Облигации,Денежные средства,Итого",
    "Chinese": "证券代码,股票余额,市价,市值,币种,股票,债券,现金,合计",
    "Japanese": "銘柄コード,保有数量,現在値,時価評価額,通貨,国内株式,債券,預り金,合計",
    "Korean": "종목코드,보유수량,현재가,평가금액,통화,국내주식,채권,예수금,합계",
}
