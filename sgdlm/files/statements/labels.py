"""What the words in a row mean: a total, cash, a class of assets or a side."""

import re
import unicodedata
from functools import lru_cache

from sgdlm.files.statements.statement import Kind
from sgdlm.files.tables.currencies import currency_or_sign, known_currency
from sgdlm.files.tables.spellings import spelled_date
from sgdlm.files.tables.vocabulary import plain

_UNSPACED = "\u1100"  # from here on, scripts put no spaces between words


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """In lower case, with no accents, and a single space for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", plain(text[:200]).replace("ı", "i")))


def any_of(terms: str) -> re.Pattern[str]:
    """Finds whole words in `words_of`. In a term, _ is a space and * is any ending."""
    longest_first = sorted(terms.split(), key=len, reverse=True)
    forms = [words_of(term) + r"\w*" * term.endswith("*") for term in longest_first]
    spaced = "|".join(form for form in forms if form[0] < _UNSPACED) or "(?!)"
    return re.compile("|".join([rf"\b(?:{spaced})\b", *(f for f in forms if f[0] >= _UNSPACED)]))


_SUBTOTALS = """subtotal* sub_total* zwischensumme sous_total subtotale subtotaal delsumma delsum
    mellemsum suma_częściowa ara_toplam подытог 小计 小計 소계"""
SUBTOTAL = any_of(_SUBTOTALS)
TOTAL = any_of(
    f"""{_SUBTOTALS} total totals totale totales totali totaux totais totaal totalt sum summe summa
    suma soma somme gesamt* insgesamt depotwert depotgesamtwert i_alt ialt razem ogółem łącznie
    toplam итого всего 合计 总计 汇总 总资产 合計 總計 総計 합계 총계 총자산 net_assets
    net_asset_value"""
)
# What may stand beside the word in the total of a whole account.
_OF_ALL = any_of(
    """grand account accounts portfolio overall position positions market net value assets holdings
    investments of the all in depot wert kurswert général générale du de la portefeuille general
    cartera portafoglio complessivo geral carteira portefeuille värde verdi værdi portfel genel
    portföy по портфелю 総 資産 評価額 市值 총"""
)
EVERY_ACCOUNT = any_of("all_accounts consolidated combined alle_depots")
FUND = any_of(
    """etf* etn* etp* etc fund funds fonds fondo fondi fondos fundo* fond fonder fundusz* fon ucits
    sicav opcvm investmentfonds rentenfonds aktienfonds фонд* 基金 投資信託 投信 펀드"""
)
_CLASSES: dict[Kind, re.Pattern[str]] = {
    "option": any_of(
        """option options optionen opt fop call calls put puts opción opciones opzion* opção opções
        optie opties optioner opsjon* opcj* opsiyon* опцион* 期权 期權 選擇權 オプション 옵션"""
    ),
    "future": any_of(
        """future futures fut terminkontrakt* contrats_à_terme contrat_à_terme futuro futuros
        termin terminer termijncontract* kontrakty_terminowe vadeli_işlem* фьючерс* 期货 期貨 先物
        선물"""
    ),
    "other": any_of(
        """fx forex forward forwards fwd ndf swap swaps swaption* warrant warrants right rights war
        optionsschein* devisentermin* change_à_terme bezugsrecht* 权证 ワラント 為替予約"""
    ),
    "cash": any_of(
        """cash money_market sweep currency currencies liquidit* liquide_mittel geldmarkt barmittel
        espèces trésorerie efectivo liquidez contanti caixa disponibilidades contanten
        liquide_middelen likvida_medel kassa kontanter likvider gotówka środki_pieniężne nakit
        денежные_средства валюта 现金 現金 預り金 현금 예수금"""
    ),
    "bond": any_of(
        """bond bonds fixed_income fixed_interest treasur* bill bills notes gilt gilts debt
        anleihe* staatsanleihe* unternehmensanleihe* renten festverzinslich* obligation*
        obligacion* bono bonos renta_fija obbligazion* titoli_di_stato obrigações renda_fixa
        debênture* obligatie* obligasjon* obligacj* tahvil* облигаци* 债券 債券 国債 채권"""
    ),
    "security": any_of(
        """equity equities stock stocks share shares stk cfd cfds adr reit aktie aktien aktier
        action actions acción acciones renta_variable azion* ação ações renda_variável aandeel
        aandelen aksje* akcj* hisse_sene* hisse акци* 股票 株式 주식"""
    ),
}
# What may stand beside a class in a heading.
_OF_A_CLASS = any_of(
    """corporate government govt municipal sovereign convertible agency index listed common
    preferred ordinary mutual domestic foreign international us u_s exchange_traded exchange
    contracts positions position holdings securities equivalents investments open long short and in
    of 国内 外国 米国 国内 해외 국내"""
)
_JOINT = re.compile(r"(?i)[&,/+]| (?:and|und|et|y|e|en|och|og|i|ve|и) ")
_CASH = any_of(
    """cash cash_balance cashbalance cash_total cash_account cash_sweep cash_equivalent* pending
    pending_activity margin_balance margin_debit margin_loan liquidität liquide_mittel barbestand
    kontostand kontosaldo bargeld barmittel guthaben kontoguthaben verrechnungskonto kasse
    liquidités espèces solde_espèces compte_espèces trésorerie efectivo saldo_en_efectivo liquidez
    liquidità contanti conto_corrente caixa dinheiro saldo_em_conta contanten geldrekening
    liquide_middelen likvida_medel kassa kontanter likvider kontant gotówka środki_pieniężne nakit
    денежные_средства деньги 现金 现金余额 资金余额 現金 預り金 預金 현금 예수금"""
)
_CASH_AND = re.compile(
    r"cash (?:and )?(?:cash|money|sweep|equiv|other|collateral|receivable).*"
    r"|other (?:assets|payables?) .*(?:liabilities|receivables)"
)
_OF_CASH = re.compile(r"^(?:net|total|settled|free|ending|available|cur) | (?:curncy|in)$")
_CURRENCY_NAMES = {
    "USD": "us_dollar us_dollars u_s_dollar u_s_dollars united_states_dollar 美元 米ドル 달러",
    "EUR": "euro euros евро 欧元 ユーロ 유로",
    "GBP": "pound_sterling british_pound sterling 英镑",
    "JPY": "japanese_yen yen 日元 日本円",
    "CHF": "swiss_franc schweizer_franken",
    "CAD": "canadian_dollar canada_dollar",
    "AUD": "australian_dollar australia_dollar",
    "HKD": "hong_kong_dollar 港币 港元 港幣",
    "CNY": "人民币 人民幣",
    "KRW": "원화",
    "RUB": "руб рубль рубли российский_рубль",
    "TRY": "türk_lirası",
}
_CURRENCIES = {words_of(n): code for code, names in _CURRENCY_NAMES.items() for n in names.split()}
SHORT = any_of(
    """short shorts shrt s sell sold leer verkauf courte vente corto venta vendita vendido venda
    kort krótka kısa шорт 空头 卖 売建 매도"""
)
LONG = any_of(
    """long longs l buy b bought kauf cash margin financing longue achat largo compra lungo acquisto
    comprado lang lång długa uzun лонг 多头 买 買建 매수"""
)
_FORWARD = any_of(
    """forward forwards fwd fwds ndf outright devisentermin* dtg change_à_terme valutatermin*
    valutatermijn* 远期 為替予約 선물환"""
)
_OF_CURRENCIES = any_of("fx forex currency currencies foreign_exchange ccy contract* outright*")
_EXCHANGE = re.compile(r"(fx|forex|foreign exchange)( contracts?)?|(foreign )?currency contracts?")
_OTHER_FORWARD = any_of("rate_agreement* fra swap* equity bond commodit* tba option* call put")
_BOUGHT_AND_SOLD = re.compile(
    r"\b(buy|bought|purchased?|kauf)\b.*\b(sell|sold|sale|verkauf)\b"
    r"|\b(sell|sold|sale|verkauf)\b.*\b(buy|bought|purchased?|kauf)\b"
)
_MAY_BE_FORWARD = re.compile(
    "forward|fwd|ndf|outright|termi|terme|dtg|fx|sell|sold|sale|verkauf|远期|為替予約|선물환"
)
_FRACTION = re.compile(r"(?<![\d.,/])(\d{1,3})(?:[ -](\d\d?)/(2|4|8|16|32)\b(?!/)| ?([¼½¾⅛⅜⅝⅞]))")
# A number of pieces may be followed by its unit.
PIECES = (
    r"(?i:st(?:k|ck|ück|uks)?|shares?|shs?|units?|pcs|titres?|parts?|pz|szt|adet|шт|股|份|株|口|주|좌)"
    r"\.?"
)


def currency_named(text: str) -> str | None:
    """From a code, a sign that only one currency has, or a name such as US Dollar."""
    return known_currency(text) or _CURRENCIES.get(words_of(text)) or {"TL": "TRY"}.get(text)


def is_unit(text: str) -> bool:
    return bool(text == "%" or currency_or_sign(text) or re.fullmatch(PIECES, text))


def codes_in(text: str) -> list[str]:
    """The currencies that a label names by their codes."""
    return list(filter(None, map(known_currency, re.findall(r"(?<![A-Za-z])[A-Z]{3}\b", text))))


def _without_codes(text: str) -> str:
    codes = {code.lower() for code in codes_in(text[:200].replace("_", " "))}
    return " ".join(word for word in words_of(text).split() if word not in codes)


@lru_cache(maxsize=4096)
def is_cash_label(text: str) -> bool:
    """Such as Cash, Liquidität (EUR), US DOLLAR or USD."""
    if len(text) >= 80 or not words_of(text):
        return False
    words = _OF_CASH.sub("", _without_codes(text))
    named = words in ("", "curncy", "cur") or words in _CURRENCIES
    return bool(named or _CASH.fullmatch(words) or _CASH_AND.fullmatch(words))


def is_whole_total(text: str) -> bool:
    """Such as Account Total or Gesamtsumme, which name no part."""
    words = words_of(text)
    if not TOTAL.search(words) or words == "sum" == text.lower():  # SUM is a ticker
        return False
    return not _OF_ALL.sub("", TOTAL.sub("", _without_codes(text))).strip()


@lru_cache(maxsize=4096)
def class_of(text: str) -> Kind | None:
    """From a cell that is known to give the class of an asset."""
    words = words_of(text)
    found = next((kind for kind, terms in _CLASSES.items() if terms.search(words)), None)
    if found == "cash" and _CLASSES["security"].search(words):  # cash equities
        return "security"
    # A fund of bonds or of futures trades by the share, but an option on a fund does not.
    if FUND.search(words) and found != "cash":
        derivative = found and _CLASSES[found].fullmatch(words.rpartition(" ")[2])
        return found if derivative and found in ("option", "future") else "security"
    return found


@lru_cache(maxsize=4096)
def is_class(text: str) -> bool:
    """Whether this says nothing but a class, as Equities or Corporate Bonds (USD) do."""
    words = _without_codes(re.sub(r"[(（].*", "", text))
    if not class_of(words):
        return False
    for terms in (*_CLASSES.values(), FUND, _OF_A_CLASS):
        words = terms.sub("", words)
    return not re.search(r"[^\W\d]{3}", words)


def class_in_heading(text: str) -> Kind | None:
    """Rows under Stocks and Options may be of either class."""
    kinds = {class_of(part) for part in _JOINT.split(text)} - {None} if is_class(text) else set()
    return kinds.pop() if len(kinds) == 1 else None


def is_joint(text: str) -> bool:
    """Whether it names several classes, as Futures & Options does."""
    return _JOINT.search(text) is not None


@lru_cache(maxsize=4096)
def is_class_of_forwards(text: str, dated: bool) -> bool:
    """What is only called FX is a forward if it has a day on which it settles."""
    words = words_of(text)
    named = _FORWARD.search(words) or (dated and _EXCHANGE.fullmatch(words))
    return bool(named) and not _OTHER_FORWARD.search(words)


def names_forward(text: str, dated: bool = True) -> bool:
    """Such as FX Forward or BUY EUR SELL USD, but not Forward Air, even with USD after it."""
    if not _MAY_BE_FORWARD.search(text[:200].lower()):
        return False
    words, codes = words_of(text), set(codes_in(text[:200]))
    if _FORWARD.search(words):
        alone = not _FORWARD.sub("", words).strip() and text != "FWD"  # which is a ticker
        named = len(codes) + dated > 1 or alone or bool(_OF_CURRENCIES.search(words))
    else:
        named = len(codes) == 2 and bool(_BOUGHT_AND_SOLD.search(words) or "fx" in words.split())
    return named and not (_OTHER_FORWARD.search(words) or FUND.search(words))


def as_decimals(text: str) -> str:
    """With 4.25 for 4 1/4 and 4¼."""

    def decimal(parts: re.Match[str]) -> str:
        part = unicodedata.numeric(parts[4]) if parts[4] else int(parts[2]) / int(parts[3])
        return str(int(parts[1]) + part)

    return _FRACTION.sub(decimal, text)


def is_period(text: str) -> bool:
    """A day, a month or a quarter, such as 2024-03, March 2024 or Q1 2024."""
    if re.fullmatch(r"(?i)20\d\d ?[-/]?(q[1-4]|[-/][01]\d)|(q[1-4][-/ ]?|[01]?\d/)20\d\d", text):
        return True
    named = text[:1].isalpha() and text[-2:].isdecimal()
    return bool(spelled_date(text) or (named and spelled_date(f"1 {text}")))
