"""Contracts that look like plain options or fixed-coupon bonds, and are not."""

import re

from sgdlm.files.statements.labels import any_of, is_joint, words_of
from sgdlm.files.statements.lot import Lot

# The first that fits a row is taken.
_DERIVATIVES = {
    "a swaption": any_of("swaption* swptn swo"),
    "a credit default swap": any_of("cds cdx itraxx credit_default"),
    "a swap": any_of("swap swaps irs ois trs"),
    "a warrant": any_of("warrant* war wt wts optionsschein* 权证 ワラント"),
}
_OPTIONS = {
    "an exotic option": any_of(
        """barrier knock knockout knockin turbo* digital_call digital_put digital_option binary
        asian_call asian_put asian_option lookback one_touch no_touch down_and up_and quanto
        bermudan cliquet basket worst_of best_of exotic zertifikat* caplet floorlet rate_cap
        rate_floor"""
    )
}
_BONDS = {
    "a floating-rate bond": any_of(
        """frn frns float* flt fltg fltr var vrn variable adjustable sofr libor euribor sonia estr
        cct ccteu ccts variabel*"""
    ),
    "an inflation-linked bond": any_of(
        """tips tii infl* index_linked idx_lkd i_l linker* indexed ukti dbri obli oati oat_i oatei
        btpi btpei spgbei btp_italia real_return cpi hicp rpi"""
    ),
    "a perpetual bond": any_of("perp perpetual* undated at1 coco"),
    "a convertible bond": any_of("convertible* conv cv cvt cnv exchangeable wandel*"),
    "a security backed by loans": any_of(
        """pool mbs umbs rmbs cmbs abs cmo clo cdo tba remic pass_through pass_thru mortgage_backed
        asset_backed gnma ginnie term_loan bank_loan*"""
    ),
    "a bond whose payments are not fixed": any_of(
        "step stepup step_up pik toggle sinking sinkable amorti* defaulted in_default structured"
    ),
}
# As Bloomberg writes a Treasury floater, a coupon that will float, and a pool.
_SHORTHAND = {
    "a floating-rate bond": re.compile(r"TF \d|\S+ (V\d|F \d\d/)"),
    "a security backed by loans": re.compile(
        r"(FN|FG|FR|G2|GN) [A-Z\d]{6}\b|(FNMA|FHLMC|FGOLD|FANNIE MAE|FREDDIE MAC)\b.*\b\d\d ?YR\b"
    ),
}
# Certificates of deposit, and a Mexican company.
_LOOKALIKES = re.compile(r"\bCDs\b|(?i:\bde c\.?v\b)")


def other_derivative(line: Lot) -> str | None:
    """What it is, if it is a swap or a warrant."""
    return _first(_DERIVATIVES, line)


def exotic_option(line: Lot) -> str | None:
    return _first(_OPTIONS, line)


def unusual_bond(line: Lot) -> str | None:
    texts = (line.symbol[:120], line.description[:120].upper())
    short = (what for what, form in _SHORTHAND.items() if any(map(form.match, texts)))
    return next(short, None) or _first(_BONDS, line, line.tags.get("sector", ""))


def _first(kinds: dict[str, re.Pattern[str]], line: Lot, *more: str) -> str | None:
    """A ticker may be any word, as TIPS, VAR and POOL are, so a symbol of one word is not read."""
    named = (line.description, line.symbol if " " in line.symbol else "")
    classes = (each for each in (*line.classes, *line.section, *more) if not is_joint(each))
    texts = filter(None, (*named, *classes, line.said.get("structure")))
    words = " | ".join(words_of(_LOOKALIKES.sub("", text)) for text in texts)
    return next((what for what, terms in kinds.items() if terms.search(words)), None)
