"""What position files call their columns, in the languages that the price reader knows."""

# A bond's face amount. Some countries count shares under the first of these too.
NOMINAL = """nominal nominale nominalamount nominalvalue nominalwert nominalbetrag nominell
    valeurnominale valornominal valorenominale nominalewaarde nominelltbelopp nominelt nominał
    wartośćnominalna nominaltutar номинал"""
FACE = """par parvalue paramount face facevalue faceamount currentface principal principalamount
    nennwert nennbetrag pålydende 面值 面額 額面 額面金額 액면 액면금액"""
# The day of the whole statement. A plain Date may also be that of a price or of a purchase.
AS_OF = """asofdate asof asat reportdate positiondate holdingsdate valuationdate statementdate
    snapshotdate cobdate businessdate periodend stichtag bestandsdatum bewertungsdatum datedarrêté
    datedevalorisation fechadevaloración datadiriferimento datadereferência peildatum
    värderingsdag 持仓日期 基準日 기준일 기준일자"""
TRADE_DATE = """tradedate dealdate handelstag handelsdatum datedenégociation fechadeoperación
    dataoperazione datadonegócio affärsdag handelsdato işlemtarihi датасделки 交易日期 約定日
    거래일자 매매일자"""
# Unlike a plain Price, these cannot be what was paid.
MARKET_PRICE = """closeprice closingprice close closing markprice mark marketprice currentprice
    lastprice last ltp pxlast latestprice slotkoers schlusskurs aktuellerkurs aktkurs marktkurs
    bewertungskurs letzterkurs clôture derniercours coursactuel precioactual últimoprecio
    preciodemercado prezzodimercato pzodimercato ultimoprezzo prezzoattuale preçoatual
    preçodefechamento cotação huidigekoers laatstekoers senaste senastekurs sistekurs senestekurs
    aktualnykurs kursbieżący sonfiyat güncelfiyat текущаяцена рыночнаяцена 现价 市价 最新价 当前价
    現價 市價 現在値 基準価額 현재가"""
MARKET_VALUE = """marketvalue mktval mktvalue marketval currentvalue curval currentmarketvalue
    positionvalue markvalue totalmarketvalue holdingvalue presentvalue endingvalue endingmarketvalue
    fairvalue marktwert kurswert aktuellerwert positionswert valorisation valeurdemarché
    valeurboursière valeuractuelle valordemercado valormercado valoractual valoración
    valoredimercato valoreattuale valoratual valoratualizado marktwaarde huidigewaarde marknadsvärde
    markedsverdi markedsværdi kursværdi wartośćrynkowa wycena piyasadeğeri günceldeğer
    рыночнаястоимость текущаястоимость 市值 最新市值 参考市值 持仓市值 股票市值 評価額 時価評価額
    評価金額 평가금액 평가액"""
# These may as well be returns.
PERCENT = "percent percentage pct prozent pourcentage porcentaje percentuale procent yüzde"

# Within a meaning, earlier names are preferred where a file has several. A tag begins with #.
NAMES = {
    "symbol": """symbol ticker tickersymbol stocksymbol holdingticker issuerticker stockticker
        equitysymbol tradingsymbol localsymbol symbols tickers symbool símbolo symbole simbolo
        kürzel epic tidm ric bloombergticker bbgticker securitysymbol financialinstrument
        instrumentcode stockcode securitycode asxcode code sym tic emittententicker börsenkürzel
        mnémo mnémonique códigodenegociação código codice kortnamn kod kode sembol hissekodu тикер
        код 代码 股票代码 证券代码 代碼 股票代號 證券代號 コード 銘柄コード ティッカー
        銘柄コードティッカー 종목코드 종목번호 티커 slice""",
    "identifier": """isin isincode codeisin códigoisin codiceisin isinkod isinkode kodisin isinkodu
        isinnumber cusip cusipnumber identifier securityid securityidentifier secid sedol sedolcode
        figi wkn valor valoren valorennummer""",
    "description": """description securitydescription equitydescription securityname name
        investmentname product produkt produit producto prodotto produto instrumentname holdingname
        stockname companyname fundname instrument security stock company investment asset fund
        issuer bezeichnung wertpapierbezeichnung wertpapiername wertpapier beschreibung titel
        libellé désignation nom titre nombre descripción instrumento activo nome titolo descrizione
        strumento ativo descrição naam omschrijving fonds namn värdepapper navn verdipapir
        værdipapir nazwa walor papierwartościowy menkulkıymet hisse hisseadı varlık наименование
        название инструмент ценнаябумага актив 名称 股票名称 证券名称 名稱 股票名稱 銘柄 銘柄名
        銘柄名称 ファンド名 종목명 종목 nameofissuer""",
    "quantity": f"""quantity qty shares sharesheld quantityheld units unitsheld numberofshares
        noofshares numshares sharecount sharequantity sharesowned numberofunits currentquantity
        netquantity netqty openquantity closingquantity closingqty endingquantity totalquantity
        totalshares positionquantity netposition contracts sharespar sharesparvalue
        sharesorprincipalamount sharesprincipal stück stücke stückzahl stücknominale stücknom stk
        anzahl menge bestand anteile aantal stuks quantité qté nombredetitres cantidad títulos
        participaciones acciones quantità qtà quantidade qtd qtde antal antall beholdning ilość
        liczba liczbasztuk adet miktar количество колво 数量 持有数量 持仓数量 股票余额 证券数量
        持股数量 股数 數量 股數 庫存股數 保有数量 保有株数 保有口数 保有数 株数 수량 보유수량
        잔고수량 ownedquantity sshprnamt longquantity longqty longshares {NOMINAL} {FACE}""",
    "volume": "volume volym volum wolumen",
    "short_quantity": "shortquantity shortqty shortshares sharesshort",
    "right": "putcall callput optiontype putorcall callorput optionright right cp pc optionsart",
    "strike": """strike strikeprice exerciseprice strikepx basispreis ausübungspreis prixdexercice
        preciodeejercicio prezzodiesercizio preçodeexercício uitoefenprijs lösenpris 行权价 履約價
        権利行使価格 행사가""",
    "underlying": """underlyingsymbol underlyingticker underlying underlier underlyingsecurity
        underlyingasset rootsymbol basiswert sousjacent subyacente sottostante ativoobjeto
        onderliggendewaarde underliggande 标的 原資産 기초자산""",
    "exercise": "exercisestyle optionstyle exercisetype exercise ausübungsart",
    "volatility": """impliedvolatility impliedvol implvol impvol implvolatility iv ivol
        implizitevolatilität volatilitéimplicite""",
    "value": f"""{MARKET_VALUE} totalvalue netliq valuation mv value wert gesamtwert waarde valeur
        valore controvalore valortotal värde verdi værdi wartość değer стоимость""",
    "weight": f"""weight weights weighting portfolioweight weightpct weightpercent pctweight
        percentweight ofaccount ofacct percentofaccount ofportfolio percentofportfolio
        pctofportfolio portfoliopercent ofnav percentofnav ofnetassets percentofnetassets
        percentageoftotalnetassets offund offunds ofassets percentofassets oftotal holdingpercent
        gewichtung gewicht anteil depotanteil poids pondération peso ponderación ponderazione
        participação weging vikt andel vekt vægt udział waga ağırlık доля вес 权重 占比 持仓占比
        仓位占比 占净值比例 權重 構成比 構成比率 組入比率 保有比率 비중 보유비중 {PERCENT}""",
    "price": f"""cleanprice {MARKET_PRICE} price shareprice unitprice nav kurs stückpreis preis
        koers cours prix precio cotización prezzo quotazione preço pris cena fiyat цена 价格 價格
        時価""",
    "dirty_price": "dirtyprice fullprice pricedirty priceinclaccrued priceincludingaccrued",
    "cost": """costbasis costbasistotal cost costprice averagecost avgcost averagecostbasis
        averageprice avgprice purchaseprice pricepaid bookcost bookvalue unitcost costpershare
        totalcost buyingprice buyprice entryprice einstandskurs einstandswert kaufkurs kaufwert
        einstand pru prixderevient preciomedio coste prezzomediodicarico valoredicarico preçomédio
        aankoopkoers gak gav inköpskurs anskaffningsvärde kostpris cenazakupu maliyet
        ortalamamaliyet ценапокупки средняяцена 成本价 成本價 取得単価 取得金額 平均取得価額 매입가
        매입금액 평균단가""",
    "gain": """unrealizedpl unrealisedpl unrealizedpnl unrealizedgain unrealizedgainloss
        unrealisedgainloss unrealizedappreciation unrealizedappreciationdepreciation openpl plopen
        floatingpl 浮动盈亏 評価損益 평가손익""",
    "notional": """notionalvalue notional notionalamount notionalexposure notionalmarketvalue
        marketexposure contractvalue underlyingvalue kontraktwert notionnel valeurnotionnelle
        nocional valornocional nozionale 名义价值 合约价值 想定元本 명목금액""",
    "multiplier": """multiplier mult contractmultiplier contractsize pointvalue multiplikator
        kontraktgröße multiplicateur multiplicador moltiplicatore 合约乘数 乗数 승수""",
    "side": """longshort side direction ls positiontype positiondirection buysell bs richtung sens
        kaufverkauf 方向 多空 売買""",
    "account": """accountnumber accountno accountid clientaccountid fundaccountnumber account acct
        accountname portfolio depotnummer kontonummer depot konto compte cuenta conto conta rekening
        rachunek hesap счет 账户 资金账号 股东账户 帳戶 口座 口座区分 계좌 계좌번호""",
    # Only something that happened, or is to happen, has these.
    "event": """trans transaction transactiontype transtype transactioncode transcode transactionid
        transid activitytype proceeds salesproceeds datesold orderid orderno
        ordernumber ordertype orderstatus orderqty orderquantity orderdate timeinforce tif
        limitprice filled filledqty filledquantity fillprice avgfillprice execid executionid
        exectime execprice executiontime executionprice executiondate executed tradeid tradetype
        ordernummer orderart ordertyp geschäftsart transaktionsart transaktion umsatzart buchungstag
        ausführungskurs ausführungsdatum ausführung typedopération dateopération dateexécution
        coursdexécution tipodeoperación tipooperazione tipodemovimentação tipodeoperação
        transactietype typavtransaktion transaktionstyp transaktionstype transaksjonstype
        typtransakcji rodzajtransakcji işlemtipi işlemtürü emirtipi видсделки типсделки номерсделки
        типоперации 成交数量 成交价格 成交均价 成交编号 成交时间 委托数量 委托价格 委托编号 买卖标志
        成交股數 約定数量 約定単価 受渡金額 注文番号 체결수량 체결단가 체결가 주문수량 주문번호""",
    "detail": "datadiscriminator levelofdetail",
    "date": f"{AS_OF} date datum fecha data dato tarih дата 日期 日付 날짜 일자",
    "acquired": f"""acquired dateacquired acquireddate acquisitiondate purchasedate datepurchased
        opendate dateopened opened opentime lotdate buydate entrydate kaufdatum anschaffungsdatum
        datedachat fechadecompra datadiacquisto dataacquisto datadecompra aankoopdatum köpdatum
        kjøpsdato købsdato datazakupu alıştarihi датапокупки 买入日期 取得日 買付日 매수일 매입일
        {TRADE_DATE}""",
    "expiry": """maturity maturitydate expiry expirydate expiration expirationdate expdate exp
        maturitydt finalmaturity statedmaturity duedate redemptiondate verfallstag verfallsdatum
        datedéchéance fechadevencimiento datadiscadenza contractmonth fälligkeit endfälligkeit
        verfall échéance vencimiento scadenza vencimento vervaldatum förfallodag forfall udløb
        terminwykupu vade датапогашения 到期日 償還日 満期日 만기일""",
    "coupon": """coupon couponrate cpn cpnrate couponpct interestrate kupon zinssatz cupón cedola
        cupom kupong купон 票面利率 利率 표면금리""",
    "frequency": """couponfrequency couponfreq cpnfreq paymentfrequency payfrequency frequency freq
        couponsperyear kuponfrequenz zinsintervall""",
    "structure": "coupontype couponkind cpntype ratetype bondtype structure kupontyp",
    "duration": """effectiveduration effduration effdur optionadjustedduration oad duration dur
        duración duração дюрация 久期 デュレーション 듀레이션""",
    "modified_duration": """modifiedduration modduration moddur modifizierteduration sensibilité
        duraciónmodificada durationmodificata 修正久期 修正デュレーション""",
    "accrued": """accruedinterest accrued accruedint stückzinsen marchzinsen intérêtscourus
        couponcouru cupóncorrido rateo opgelopenrente нкд 应计利息 経過利息""",
    # A currency forward's two legs, in one row.
    "buy_currency": """buycurrency buyccy currencybought boughtcurrency boughtccy ccybought
        currencypurchased purchasedcurrency purchasecurrency receivecurrency receiveccy
        currencytoreceive kaufwährung deviseachetée""",
    "sell_currency": """sellcurrency sellccy currencysold soldcurrency soldccy ccysold salecurrency
        paycurrency payccy currencytodeliver verkaufswährung verkaufwährung devisevendue""",
    "bought": """buyamount amountbought boughtamount amountpurchased purchasedamount purchaseamount
        buynotional buyamt receiveamount bought purchased kaufbetrag montantacheté""",
    "sold": """sellamount amountsold soldamount saleamount sellnotional sellamt payamount sold
        verkaufsbetrag verkaufbetrag montantvendu""",
    "contract_rate": """contractrate forwardrate fwdrate dealrate traderate agreedrate allinrate
        terminkurs coursàterme""",
    "settles": """settlementdate settledate valuedate deliverydate settlement settles valutadatum
        valutatag datedevaleur datederèglement fechavalor datavaluta""",
    "reference": """contractid contractnumber contractno contractref dealid dealnumber dealno
        dealref tradereference traderef tradenumber ticket reference ref referenz référence""",
    "counterparty": "counterparty cpty kontrahent gegenpartei contrepartie contraparte controparte",
    "rate": """fxrate exchangerate fxratetobase devisenkurs wechselkurs tauxdechange tipodecambio
        cambio câmbio wisselkoers valutakurs växelkurs kurswaluty dövizkuru 汇率 為替レート 환율""",
    "currency": """currencyprimary securitycurrency instrumentcurrency whg monnaie munt waluta
        parabirimi döviz валюта 货币 幣別 통화""",
    "market_currency": """marketcurrency listingcurrency marktwährung handelswährung devisedemarché
        devisedecotation divisademercado valutadimercato beursvaluta""",
    "base_currency": """basecurrency accountcurrency reportingcurrency portfoliocurrency
        fundcurrency basiswährung depotwährung referenzwährung""",
    "type": "type typ art tipo soort rodzaj tür тип 类型 種別 구분",
    "#asset_class": """sectype investmenttype producttype holdingtype typeofsecurity assetgroup
        wertpapierart wertpapiertyp gattung assetklasse classedactif classedactifs typedactif
        clasedeactivo tipodeactivo classediattivo tipologia classedeativo tipodeativo
        beleggingscategorie activaklasse tillgångsslag aktivaklasse aktivklasse klasaaktywów
        varlıksınıfı классактивов типактива 资产类别 资产类型 证券类别 資產類別 資産クラス 商品区分
        자산군 자산구분 상품구분""",
    "#exchange": """primaryexchange stockexchange exchangecode exchangename exch mic venue market
        listingmarket handelsplatz börsenplatz marché placedecotation bolsa mercado borsa mercato
        beurs marknad marknadsplats børs marked giełda rynek pazar биржа 交易市场 交易所 市场 市場
        取引所 거래소 시장""",
    "#country": """countrycode countryname countryofdomicile countryofincorporation issuercountry
        tradecountry standort sitzland lieu localisation localización areageografica locatie kraj
        ülke страна 国家 國家 国 국가""",
    "#sector": "secteurdactivité bransch bransje sektör сектор 行业 業種 セクター 업종 섹터",
    # These may count shares, money or percent.
    "size": """position positions pos holding holdings amount size allocation exposure balance
        cashbalance cash montant importe betrag importo bedrag belopp beløp beløb kwota tutar сумма
        saldo solde 金额 金額 금액""",
}
