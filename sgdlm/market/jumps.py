"""The course of a judgement: a jump counts or is held back, and later closes settle it."""

import datetime as dt
import math
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any, Self

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.market.anomalies import Anomaly, AnomalyKind, Treatment
from sgdlm.market.evidence import Case, Odds, nearest_split, nearest_ten
from sgdlm.market.rules import JumpRules
from sgdlm.market.trial import Outcome, Trial, Weighed

_LARGEST_LOG = 700.0  # that a float can raise e to
_IF_REAL = "If the move was real, mark its anomaly as a return."
_IF_HELD = (
    "If the move is real, mark its anomaly as a return, or declare a split of 1 for this "
    "symbol on this close or the next, and it will count in full."
)
_IF_NOT = "If it was a split, a payout or a bad print, overrule its anomaly or correct that close."


@dataclass(frozen=True)
class PendingJump:
    """A jump that the series' next close will settle, or with a `trial` its next few."""

    date: dt.date
    jump: float
    held: bool
    """Whether it was kept from the model and the portfolios."""
    rebase: float = 0.0
    """The part of it that is no return, should the new level last."""
    trial: Trial | None = None

    def to_json(self) -> dict[str, Any]:
        facts = {name: each for name, each in asdict(self).items() if each is not None}
        return facts | {"date": self.date.isoformat()}

    @classmethod
    def from_json(cls, facts: dict[str, Any]) -> Self:
        date = dt.date.fromisoformat(facts["date"])
        trial = Trial(**facts["trial"]) if "trial" in facts else None
        return cls(date, facts["jump"], facts["held"], facts["rebase"], trial)


@dataclass(frozen=True)
class Verdict:
    """What to make of one close."""

    log_return: float
    """For the model. NaN if the close is held back or left out."""
    log_growth: float
    """For a holding's value."""
    anomalies: tuple[Anomaly, ...] = ()
    warning: str | None = None
    pending: PendingJump | None = None
    rebase: float = 0.0
    """What was taken out as a split or a change of unit."""


def judge(reading: Odds, case: Case, pending: PendingJump | None) -> Verdict:
    """Judge a close, given any pending jump left by the close before."""
    if pending is None:
        return _judge_afresh(reading, case)
    if pending.held:
        return _settle_held(reading, case, pending)
    if not reading.is_back(case, pending.jump):
        return _judge_afresh(reading, case.shaken(pending.jump / reading.rules.aftershock))
    # Holdings took the false move, so they take it back. The model may be spared a second shock.
    spared = reading.was_misprinted(case)
    finding = (
        f"is back where it was before its move of {_size(reading, case, pending.jump)}, which "
        + ("was probably" if spared else "may have been")
        + " a bad print. That move had counted, and the way back "
        + ("is not counted as a return." if spared else "counts too.")
    )
    anomaly = _anomaly(case, pending, "bad-print", "return", finding)
    warning = f"{finding} To undo its effect, mark its anomaly as a bad print."
    return Verdict(
        pending.jump + case.jump if spared else case.jump, case.jump, (anomaly,), warning
    )


def obey(reading: Odds, case: Case, pending: PendingJump | None, treatment: Treatment) -> Verdict:
    """Treat a close as a user has ruled. It gives no warning."""
    own = judge(reading, case, pending)
    today = [each for each in own.anomalies if each.date == case.date]
    kind: AnomalyKind = today[0].kind if today else "jump"
    rebase = _ruled_rebase(reading, case) if treatment == "split" else 0.0
    outcome = {"return": "a real return", "split": _name(reading, case, rebase)}
    finding = (
        f"moved {_size(reading, case, case.jump)}, which is "
        f"{outcome.get(treatment, 'left out as a bad print')}, as you ruled."
    )
    ruled = replace(_anomaly(case, None, kind, treatment, finding, rebase), ruled=True)
    if treatment == "bad-print":
        return Verdict(math.nan, 0.0, (ruled,), pending=pending)
    earlier: tuple[Anomaly, ...] = ()
    if pending and pending.held:
        kept = not reading.is_abandoned(case, pending.jump)
        finding = "was held back, and the ruling on its next close settled it."
        earlier = (_anomaly(case, pending, "jump", treatment if kept else "bad-print", finding),)
    rest = case.jump - rebase
    return Verdict(rest, rest, (*earlier, ruled), rebase=rebase)


def declared(symbol: str, date: dt.date, pending: PendingJump, ratio: float) -> Anomaly:
    """What becomes of a pending jump that a declared split, or a split of 1, has settled."""
    case = Case(date, symbol, pending.jump, 0.0, 0.0)
    if ratio == 1:
        return _anomaly(case, pending, "jump", "return", "has its move declared to be real.")
    return _anomaly(case, pending, "split", "split", "has its split declared.", -math.log(ratio))


def market_move(rules: JumpRules, jumps: Vector) -> float:
    """The median move, unless there are few, or it is so large that the whole close is suspect."""
    seen = jumps[~np.isnan(jumps)]
    median = float(np.median(seen)) if len(seen) >= rules.fewest_for_a_market else 0.0
    return median if abs(median) < math.log(rules.rarest_rise) else 0.0


def ratio_of(rebase: float) -> float:
    """The new shares per old share, less the rounding that a log and its exponent add."""
    return float(f"{math.exp(np.clip(-rebase, -_LARGEST_LOG, _LARGEST_LOG)):.14g}")


def _judge_afresh(reading: Odds, case: Case) -> Verdict:
    jump, rebase = case.jump, reading.rebase(case)
    moved = f"moved {_size(reading, case, jump)}"
    if rebase or reading.is_wild(case):
        trial = reading.opened(case, rebase) if isinstance(reading, Weighed) else None
        finding = (
            f"{moved}, which looks like {_name(reading, case, rebase)}, so this close is held "
            f"back as missing until {'later ones settle it' if trial else 'the next one'}."
        )
        anomaly = _anomaly(case, None, _kind(reading, rebase), "held", finding)
        pending = PendingJump(case.date, jump, held=True, rebase=rebase, trial=trial)
        return Verdict(math.nan, 0.0, (anomaly,), f"{finding} {_IF_HELD}", pending)
    surprising, advice = reading.is_surprising(case), _IF_NOT
    if case.event == "resumption":
        finding = (
            f"{moved} after {case.silence:.0f} trading days without a new price, which counts as "
            "a real return."
        )
        advice = "If the symbol now names another company, remove it and add it again. " + advice
    elif case.event == "break":
        finding = (
            f"{moved}, a break in a series that was calm, as when a peg ends. It counts as a real "
            "return, and the past now says little about this series' risk."
        )
    elif surprising:
        finding = f"{moved}, which counts as a real return."
    else:
        return Verdict(jump, jump)
    anomaly = _anomaly(case, None, case.event or "jump", "return", finding)
    left = PendingJump(case.date, jump, held=False) if surprising else None
    return Verdict(jump, jump, (anomaly,), f"{finding} {advice}", left)


def _settle_held(reading: Odds, case: Case, pending: PendingJump) -> Verdict:
    size = _size(reading, case, pending.jump)
    if reading.is_abandoned(case, pending.jump):
        fresh = _judge_afresh(reading, case)
        finding = f"did not keep its move of {size}, so that close stays left out."
        anomalies = (_anomaly(case, pending, "bad-print", "bad-print", finding), *fresh.anomalies)
        warning = f"{finding} It {fresh.warning}" if fresh.warning else finding
        return replace(fresh, anomalies=anomalies, warning=warning)
    outcome, pending = _outcome(reading, case, pending)
    name, rest = _name(reading, case, pending.rebase), case.jump - pending.rebase
    if outcome == "held" and not pending.trial:
        return Verdict(math.nan, 0.0, pending=pending)
    if outcome == "held":
        # Said again each day, or books would show an old price with no word of the move.
        finding = f"is still held back after its move of {size}, which may be {name}."
        anomaly = _anomaly(case, pending, _kind(reading, pending.rebase), "held", finding)
        return Verdict(math.nan, 0.0, (anomaly,), f"{finding} {_IF_HELD}", pending)
    if outcome == "return":
        kept = "kept part of" if abs(case.jump) < abs(pending.jump) / 2 else "kept"
        finding = f"{kept} its move of {size}, which now counts as a real return."
        anomaly = _anomaly(case, pending, case.event or "jump", "return", finding)
        return Verdict(case.jump, case.jump, (anomaly,), f"{finding} {_IF_NOT}")
    finding = f"kept its move of {size}, which is taken as {name} and not as a return."
    anomaly = _anomaly(
        case, pending, _kind(reading, pending.rebase), "split", finding, pending.rebase
    )
    return Verdict(rest, rest, (anomaly,), f"{finding} {_IF_REAL}", rebase=pending.rebase)


def _outcome(reading: Odds, case: Case, pending: PendingJump) -> tuple[Outcome, PendingJump]:
    """Of a held jump whose level the price has kept."""
    held, rebase = pending.jump, pending.rebase
    if pending.trial and isinstance(reading, Weighed):
        trial = reading.heard(case, held, pending.trial)
        return reading.outcome(case, held, rebase, trial), replace(pending, trial=trial)
    if reading.must_wait(case, held, rebase):
        return "held", pending
    return "split" if rebase and reading.is_confirmed(case, held, rebase) else "return", pending


def _ruled_rebase(reading: Odds, case: Case) -> float:
    """The nearest clean ratio, or else the whole move, as at a spin-off."""
    rules, jump = reading.rules, case.jump
    ratios = rules.small_splits + rules.splits
    clean = nearest_ten(jump) if reading.is_unit(jump) else nearest_split(ratios, jump)
    near = case.own(jump - clean) < rules.ruled_tolerance or reading.is_ordinary(case, jump - clean)
    related = case.levels is None and case.event != "resumption"
    return clean if near and related and abs(jump - clean) < abs(jump) / 2 else jump


def _anomaly(
    case: Case,
    pending: PendingJump | None,
    kind: AnomalyKind,
    treatment: Any,
    finding: str,
    rebase: float = 0.0,
) -> Anomaly:
    """About the close of `pending`, or else about today's."""
    about = pending or case
    ratio = ratio_of(rebase) if rebase and case.levels is None else None
    message = f"{case.symbol} {finding}"
    return Anomaly(about.date, case.symbol, kind, treatment, float(about.jump), message, ratio)


def _kind(reading: Odds, rebase: float) -> AnomalyKind:
    return "unit-change" if reading.is_unit(rebase) else "split" if rebase else "bad-print"


def _size(reading: Odds, case: Case, jump: float) -> str:
    if case.levels is not None:
        return f"{jump:+.4g} points"
    if -math.log(reading.rules.rarest_fall) < jump < math.log(reading.rules.rarest_rise):
        return f"{math.expm1(jump):+.1%}"
    return f"×{math.exp(min(jump, _LARGEST_LOG)):.4g}"


def _name(reading: Odds, case: Case, rebase: float) -> str:
    if not rebase:
        return "a bad print"
    if reading.is_unit(rebase) or case.levels is not None:
        return "a change of unit"
    factor = math.exp(abs(rebase))
    ratio = Fraction(factor).limit_denominator(4)
    if not math.isclose(ratio, factor):
        return "a change of basis"
    more, fewer = ratio.as_integer_ratio()
    return f"a {more}-for-{fewer} split" if rebase < 0 else f"a {fewer}-for-{more} reverse split"
