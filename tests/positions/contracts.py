"""Made-up files with options, bonds and currency forwards. All are of 28 March 2024."""

SCHWAB = """\
"Positions for account Individual ...111 as of 08:23 PM ET, 2024/03/28"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Asset Type",
"KO","COCA-COLA CO","1,000","$60.00","$60,000.00","Equity",
"KO 07/05/2024 62.50 C","CALL COCA-COLA CO $62.5 EXP 07/05/24","-10","$1.10","-$1,100.00","Option",
"SPXW 12/20/2024 4800.00 P","PUT S & P 500 INDEX $4800 EXP 12/20/24","1","$90.00","$9,000.00",\
"Option",
"111111AA1","US TREASUR NT 4.25%05/35 UST NOTE DUE 05/15/35","50,000","$98.50","$49,250.00",\
"Fixed Income",
"222222BB2","ALDER INC. 3.85%43 DUE 05/04/43","20,000","$85.00","$17,000.00","Fixed Income",
"333333CC3","BIRCH CO VAR 29 DUE 02/01/29","10,000","$99.00","$9,900.00","Fixed Income",
"Cash & Cash Investments","--","--","--","$5,950.00","Cash and Money Market",
"Account Total","--","--","--","$150,000.00","--",
"""

FIDELITY = """\
Account Number,Symbol,Description,Quantity,Last Price,Current Value,Type
Z1, -KO240621C62.5,KO JUN 21 2024 $62.50 CALL,-3,$1.00,-$300.00,Margin,
Z2, -KO240621C62.5,KO JUN 21 2024 $62.50 CALL,-2,$1.00,-$200.00,Margin,
Z1, -KO1240621C60,KO1 JUN 21 2024 $60 CALL,1,$2.00,$200.00,Margin,
Z1,444444DD4,PUT (SPY) SPDR S&P500 ETF DEC 20 24 $500 (100 SHS),2,$15.00,$3000.00,Margin,
Z1,111111AA1,UNITED STATES TREAS BILLS ZERO CPN 0.00000% 09/05/2024,10000,$97.75,$9775.00,Cash,
Z1,222222BB2,UNITED STATES TREAS NTS SER B-2034 4.00000% 02/15/2034,5000,$98.40,$4920.00,Cash,

"Date downloaded Mar-28-2024 9:50 p.m ET"
"""

INTERACTIVE_BROKERS = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 28, 2024"
Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,USD
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price,\
Value
Open Positions,Data,Summary,Equity and Index Options,USD,KO 21JUN24 62.5 C,-2,100,1.5,-300
Open Positions,Data,Summary,Equity and Index Options,EUR,P ODAX 20240920 17000 M,3,5,210,3150
Open Positions,Data,Summary,Options On Futures,USD,ES 21JUN24 5000 P,1,50,40,2000
Open Positions,Data,Summary,Bonds,USD,T 4 5/8 09/15/26 4.5012%,10000,1,100.25,10025
Open Positions,Data,Summary,Bonds,EUR,DBR 2 1/2 02/05/35,20000,1,101,20200
Open Positions,Data,Summary,Treasury Bills,USD,111111AA1,5000,1,98,4900
Financial Instrument Information,Header,Asset Category,Symbol,Description,Security ID,Underlying
Financial Instrument Information,Data,Options On Futures,ESM4 P5000,ES 21JUN24 5000 P,,ESM4
Financial Instrument Information,Data,Treasury Bills,111111AA1,B 08/01/24,US111111AA10,BILL
"""

BOND_FUND = """\
Example Global Bond ETF
Fund Holdings as of,"Mar 28, 2024"

Name,Sector,Asset Class,Market Value,Weight (%),Par Value,ISIN,Price,Currency,Duration,FX Rate,\
Maturity,Coupon (%),Mod. Duration,Market Currency
"TREASURY NOTE","Treasuries","Fixed Income","98,900.00","19.78","100,000.00","US111111AA10",\
"98.44","USD","7.95","1.00","Feb 15, 2034","4.00","8.02","USD"
"TREASURY NOTE","Treasuries","Fixed Income","100,400.00","20.08","100,000.00","US222222BB20",\
"100.23","USD","2.30","1.00","Sep 15, 2026","4.63","2.30","USD"
"GERMANY (FEDERAL REPUBLIC OF)","Treasuries","Fixed Income","107,200.00","21.44","100,000.00",\
"DE0001111110","106.90","USD","8.80","0.926","Feb 15, 2034","2.20","8.80","EUR"
"JAPAN (GOVERNMENT OF)","Treasuries","Fixed Income","65,440.00","13.09","10,000,000.00",\
"JP1111110001","0.654","USD","9.40","151.35","Dec 20, 2033","0.60","9.40","JPY"
"ALDER INC","Banking","Fixed Income","50,500.00","10.10","50,000.00","US333333CC30",\
"100.00","USD","2.10","1.00","Jan 15, 2044","5.00","2.10","USD"
"FNMA 30YR UMBS","MBS Pass-Through","Fixed Income","45,000.00","9.00","50,000.00","US444444DD40",\
"89.75","USD","6.20","1.00","Jun 01, 2052","3.50","6.90","USD"
"USD CASH","Cash and/or Derivatives","Cash","32,560.00","6.51","32,560.00","-","100.00","USD",\
"0.00","1.00","-","0.00","0.00","USD"
"""

CUSTODIAN = """\
Portfolio valuation as of 28 March 2024
Reporting currency,USD
Description,Asset Class,Currency,Quantity,Price,Market Value,Settlement Date,Reference
Coca-Cola,Equity,USD,10000,60,600000,,
US TREASURY N/B 4.25% 05/15/2035,Bond,USD,1000000,98-16,985000,,
Accrued interest,Cash,USD,,,15645.60,,
EUR,FX Forward,EUR,-1000000,,-1084000,2024-06-19,F1
USD,FX Forward,USD,1090000,,1090000,2024-06-19,F1
USD,FX Forward,USD,541000,,541000,2024-06-19,F2
EUR,FX Forward,EUR,-500000,,-542000,2024-06-19,F2
JPY,FX Forward,JPY,3000000,,20000,2024-09-18,F3
Cash,Cash,USD,,,74354.40,,
Total,,,,,1700000,,
"""

GERMAN = """\
Depotübersicht;Stand: 28.03.2024

Bezeichnung;ISIN;Stück/Nominale;Kurs;Währung;Kurswert in EUR
DBR 2,5 15.02.35;DE0001111110;50.000;101,20;EUR;50.600,00
BTP-1DC32 2,5%;IT0001111110;10.000;92,00;EUR;9.200,00
US TREASURY 4,25% 15.05.2035;US111111AA10;20.000;98,50;USD;18.240,00
ODAX P17000.00 20SEP24;DE000C111110;2;210,00;EUR;2.100,00
Turbo Call DAX 15000 20.12.2024;DE000T111110;100;35,00;EUR;3.500,00
Summe;;;;;83.640,00
"""

IN_COLUMNS = """\
As of,2024-03-28
Underlying,Type,Strike,Expiry,Quantity,Price,Implied Vol (%),Exercise Style
KO,Call,62.5,2024-06-21,-5,1.10,18.5,
KO,Put,62.5,2024-06-21,5,3.00,19,European
KO,Put,62.5,2024-09-20,5,3.60,,
XSP,Put,480,2024-12-20,10,9.00,,
VIX,Call,20,2024-06-18,10,1.00,,
"""

FORWARDS = """\
As of,2024-03-28
Base currency,USD
Symbol,Quantity,Price,Market Value
KO,1000,60,60000

Forward currency contracts
Trade Date,Value Date,Buy Currency,Buy Amount,Sell Currency,Sell Amount,Unrealized P/L
2024-03-01,2024-06-19,USD,"1,090,000.00",EUR,"1,000,000.00","6,000.00"
2024-03-04,2024-06-19,USD,"541,000.00",EUR,"500,000.00","-1,000.00"
"""

FILES = {
    "Schwab": SCHWAB,
    "Fidelity": FIDELITY,
    "Interactive Brokers": INTERACTIVE_BROKERS,
    "a bond fund": BOND_FUND,
    "a custodian": CUSTODIAN,
    "a German bank": GERMAN,
    "options in columns": IN_COLUMNS,
    "a table of forwards": FORWARDS,
}
