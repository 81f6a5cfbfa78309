"""A few made-up rows in the layouts of brokers and funds."""

INTERACTIVE_BROKERS = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"January 2, 2024 - March 28, 2024"
Statement,Data,WhenGenerated,"2024-04-02, 09:15:00 EDT"
Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,USD
Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change
Net Asset Value,Data,Cash ,0,1216,0,1216,1216
Net Asset Value,Data,Total,0,30000,-2400,27600,27600
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,AAPL,0,100
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,
Cash Report,Data,Starting Cash,Base Currency Summary,7,7,0,
Cash Report,Data,Ending Cash,Base Currency Summary,1216,1216,0,
Cash Report,Data,Ending Cash,EUR,200,200,0,
Cash Report,Data,Ending Settled Cash,EUR,150,150,0,
Cash Report,Data,Ending Cash,USD,1000,1000,0,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,\
Cost Basis,Close Price,Value,Unrealized P/L,Code
Open Positions,Data,Summary,Stocks,EUR,SAP,20,1,150,3000,180.5,3610,610,
Open Positions,Total,,Stocks,EUR,,,,,3000,,3610,610,
Open Positions,Data,Summary,Stocks,USD,AAPL,100,1,150,15000,171.5,17150,2150,
Open Positions,Data,Lot,Stocks,USD,AAPL,60,,140,8400,171.5,10290,1890,
Open Positions,Data,Lot,Stocks,USD,AAPL,40,,165,6600,171.5,6860,260,
Open Positions,Data,Summary,Stocks,USD,KO,-40,1,59,-2360,60,-2400,-40,
Open Positions,Data,Summary,Equity and Index Options,USD,AAPL 18DEC26 260 C,2,100,5,,4.5,900,,
Open Positions,Data,Summary,Futures,USD,ESM4,-1,50,5200,-260000,5300,-265000,-5000,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AAPL,"2024-01-05, 10:00:00",60,140,-8400
Financial Instrument Information,Header,Asset Category,Symbol,Description,Conid,Security ID
Financial Instrument Information,Data,Stocks,SAP,SAP SE,1,DE0007164600
"""

_SCHWAB = (
    '"Symbol","Description","Qty (Quantity)","Price","Price Chng % (Price Change %)",'
    '"Mkt Val (Market Value)","Cost Basis","% of Acct (% of Account)","Asset Type",'
)
SCHWAB = f"""\
"Positions for account Individual ...111 as of 08:23 PM ET, 03/04/2024"

{_SCHWAB}
"BRK/B","BERKSHIRE CL B","1,000","$400.00","1.2%","$400,000.00","$1.00","96.39%","Equity",
"912828YK0","US TREASURY 1.375%","10,000","$98.50","--","$9,850.00","--","2.37%","Fixed Income",
"XYZ 12/18/2026 50.00 C","CALL XYZ","-2","$1.50","--","-$300.00","--","-0.07%","Option",
"Cash & Cash Investments","--","--","--","--","$5,450.00","--","1.31%","Cash and Money Market",
"Account Total","--","--","--","--","$415,000.00","--","--","--",

"Roth IRA ...222"
{_SCHWAB}
"BRK/B","BERKSHIRE CL B","5","$400.00","1.2%","$2,000.00","$1.00","100%","Equity",
"Account Total","--","--","--","--","$2,000.00","--","--","--",
"""

FIDELITY = """\
\ufeffAccount Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,\
Current Value,Percent Of Account,Cost Basis Total,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$1500.25,20.00%,,Cash,
Z1,Individual,AAPL,APPLE INC,10.125,$200.00,+$1.20,"$2,025.00",30.00%,$1500.00,Cash,
Z1,Individual,AAPL,APPLE INC,5,$200.00,+$1.20,$1000.00,15.00%,$900.00,Margin,
Z1,Individual, -AAPL260116P00200000,AAPL JAN 16 2026 $200 PUT,1,$3.00,--,$300.00,4.00%,--,Margin,
Z1,Individual,Pending activity,,,,-$200.00,,,,
Z2,ROTH IRA,912828YK0,UNITED STATES TREAS NTS,2000,$98.50,--,$1970.00,74.00%,--,Cash,
Z2,ROTH IRA,CASH,PATHWARD FINANCIAL,10,$70.00,--,$700.00,26.00%,--,Cash,

"The data and information in this spreadsheet is provided to you solely for your use."

"Date downloaded Mar-28-2024 9:50 p.m ET"
"""

DEGIRO = """\
Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"-12,50","-12,50"
APPLE INC,US0378331005,10,"210,00",USD,"2100,00","1944,44"
ASML HOLDING,NL0010273215,2,"552,50",EUR,"1105,00","1105,00"
"""

DEGIRO_IN_ONE_CELL = """\
Product,Symbol/ISIN,Amount,Closing,Local value,Value in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR -12.50,"-12,50"
APPLE INC,US0378331005,10,"210,00",USD 2100.00,"1944,44"
ASML HOLDING,NL0010273215,2,"552,50",EUR 1105.00,"1105,00"
"""

ISHARES = """\
iShares Example ETF
Fund Holdings as of,"Mar 28, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,000,000.00"
Stock,"-"
Cash,"-"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,Location,\
Exchange,Currency,FX Rate,Market Currency,Accrual Date
"SAN","SANOFI","Health Care","Equity","50,000.00","50.00","50,000.00","500.00","100.00","France",\
"Paris","USD","0.92","EUR","-"
"SAN","BANCO SANTANDER","Financials","Equity","40,000.00","40.00","40,000.00","8,000.00","5.00",\
"Spain","Madrid","USD","0.92","EUR","-"
"-","PRIVATE CO","Energy","Equity","1,000.00","1.00","1,000.00","100.00","10.00","Spain","-",\
"USD","1.00","USD","-"
"XTSLA","BLK CSH FND TREASURY","Cash and/or Derivatives","Money Market","7,920.00","7.92",\
"7,920.00","7,920.00","1.00","United States","-","USD","1.00","USD","-"
"EUR","EUR CASH","Cash and/or Derivatives","Cash","1,080.00","1.08","1,080.00","1,000.00",\
"108.00","European Union","-","USD","0.92","EUR","-"
"ESM4","S&P500 EMINI JUN 24","Cash and/or Derivatives","Futures","0.00","0.00","530,000.00",\
"2.00","5,300.00","-","CME","USD","1.00","USD","-"
\xa0
"The content contained herein is owned or licensed by the fund, and is not advice."
"""

SPDR = [
    ["Fund Name:", "Example ETF Trust"],
    ["Ticker Symbol:", "EXA"],
    ["Holdings:", "As of 28-Mar-2024"],
    [],
    ["Name", "Ticker", "Identifier", "SEDOL", "Weight", "Sector", "Shares Held", "Local Currency"],
    ["BERKSHIRE CL B", "BRK.B", "084670702", "2073390", 98.125, "-", 1250, "USD"],
    ["US DOLLAR", "-", "999USDZ92", "-", 1.874, "-", 9549.5, "USD"],
    ["CONTRA EXAMPLE", "-", "123CVR016", "-", 0.001, "-", 300, "USD"],
    [],
    ["Past performance is not a reliable indicator of future performance."],
]

VANGUARD = """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
11,VANGUARD TOTAL STOCK MARKET ETF,VTI,8.25,260,2145,
11,VANGUARD FEDERAL MONEY MARKET,VMFXX,90.5,1,90.5,

Account Number,Trade Date,Settlement Date,Transaction Type,Investment Name,Symbol,Shares,Net Amount,
11,2024-03-01,2024-03-03,Buy,NVIDIA CORP,NVDA,5,-850,
"""

GERMAN = """\
Depotübersicht;Stand: 28.03.2024

Bezeichnung;WKN;ISIN;Stück;Kurs;Währung;Kurswert in EUR
Total SE;850727;FR0000120271;1.000;63,50;EUR;63.500,00
Apple;865985;US0378331005;10;171,50;USD;1.588,00
Summe;;;;;;65.088,00
"""
