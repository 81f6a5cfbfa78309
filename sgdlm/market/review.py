"""One close's prices become returns: most as they are, and the suspects by judgement."""

import math
from functools import cached_property

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.market.anomalies import Anomaly
from sgdlm.market.close import Close, Move
from sgdlm.market.evidence import Case, Odds, Rates, Strict
from sgdlm.market.jumps import PendingJump, Verdict, declared, judge, market_move, obey, ratio_of
from sgdlm.market.rules import Rules
from sgdlm.market.screening import Screening, screened, taken_in
from sgdlm.market.sessions import Session
from sgdlm.market.state import TapeState
from sgdlm.market.trial import Weighed
from sgdlm.market.universe import Universe
from sgdlm.units import TRADING_DAYS


class Review:
    """Serves for one close. It brings `state` and `unsettled` up to date in place."""

    def __init__(
        self,
        rules: Rules,
        universe: Universe,
        state: TapeState,
        unsettled: dict[str, PendingJump],
        close: Close,
    ) -> None:
        self._rules, self._universe, self._close = rules, universe, close
        self._state, self._unsettled = state, unsettled
        self._anomalies: list[Anomaly] = []
        self._warnings: list[str] = []
        self._splits = {symbol: ratio for symbol, ratio in close.splits.items() if ratio != 1}

    def move(self, prices: Vector, session: Session, periods_per_year: int) -> Move:
        rules, state, universe, close = self._rules, self._state, self._universe, self._close
        self._apply_actions()
        if self._unsettled:
            prices = self._with_lapsed(prices, session)
        period, unadjusted = max(TRADING_DAYS / periods_per_year, 1.0), self._unadjusted()
        found = screened(rules, state, universe, session, prices, unadjusted, period)
        if found.any_suspect or self._unsettled or close.treatments:
            self._judge_all(found, period)
        clipped = bool(rules.evidence or close.treatments)
        returns, spans, growth, paid, any_paid = taken_in(
            rules, state, universe, session, found, clipped
        )
        payers = np.flatnonzero(paid).tolist() if any_paid else ()
        return Move(
            *(returns, spans, growth),
            warnings=(*session.warnings, *self._warnings),
            anomalies=tuple(self._anomalies),
            splits=self._splits,
            dividends={universe.symbols[place]: float(paid[place]) for place in payers},
        )

    def _judge_all(self, found: Screening, period: float) -> None:
        for place, case in self._cases(found, period):
            verdict = self._judge(place, case)
            found.returns[place], found.growth[place] = verdict.log_return, verdict.log_growth
            found.usable[place] = not math.isnan(verdict.log_return)
            found.learnable[place] &= found.usable[place] and verdict.pending is None
        for symbol, treatment in self._close.treatments.items():
            found.usable[self._universe.positions[symbol]] &= treatment != "bad-print"

    def _apply_actions(self) -> None:
        """Put the last price on today's basis. This holds whether or not there is a close."""
        state, close, large = self._state, self._close, math.log(self._rules.jumps.large)
        for symbol, ratio in close.splits.items():
            place = self._universe.positions[symbol]
            state.last[place] /= ratio
            state.cash[place] /= ratio
            # A declaration explains a held close, unless it is only a download's small rebasing.
            pending = self._unsettled.get(symbol)
            if pending and (ratio == 1 or (pending.held and abs(math.log(ratio)) > large)):
                self._anomalies.append(declared(symbol, close.date, pending, ratio))
                del self._unsettled[symbol]
        for symbol, amount in close.dividends.items():
            state.cash[self._universe.positions[symbol]] += amount

    def _with_lapsed(self, prices: Vector, session: Session) -> Vector:
        """A held move that no close follows for too long is settled at its latest price."""
        prices = prices.copy()
        if evidence := self._rules.evidence:
            state = self._state
            for symbol, pending in self._unsettled.items():
                place = self._universe.positions[symbol]
                age = state.age[place] + session.days[place]
                overdue = age > evidence.longest_halt + 1 and not session.shut[place]
                if overdue and np.isnan(prices[place]) and self._lapses(place, pending):
                    jump = pending.trial.level if pending.trial else pending.jump
                    prices[place] = state.last[place] * math.exp(jump) - state.cash[place]
        return prices

    def _lapses(self, place: int, pending: PendingJump) -> bool:
        """Whether a real move is so likely that the wait for another price must end."""
        rules, unit = self._rules, math.log(self._rules.jumps.unit_change)
        if pending.trial or -unit < pending.rebase < 0:
            return True
        if not (rules.evidence and rules.trials and pending.held) or self._universe.rates[place]:
            return False
        waited = np.busday_count(pending.date, self._close.date) > rules.evidence.longest_halt
        return bool(waited and -rules.jumps.widest < pending.jump < unit)

    def _unadjusted(self) -> Mask:
        positions, close = self._universe.positions, self._close
        unadjusted = (np.zeros if close.adjusted else np.ones)(len(positions), bool)
        for symbol, adjusted in close.adjusted_series.items():
            if symbol in positions:
                unadjusted[positions[symbol]] = not adjusted
        return unadjusted

    @cached_property
    def _reading(self) -> Odds:
        """Of prices. It is fixed before the first verdict, so the symbols' order cannot matter."""
        rules = self._rules
        if rules.evidence and rules.trials:
            rawness = self._state.rawness(rules.trials)
            return Weighed(rules.jumps, rules.evidence, rules.trials, rawness)
        return Strict(rules.jumps, rules.evidence) if rules.evidence else Odds(rules.jumps)

    def _cases(self, found: Screening, period: float) -> list[tuple[int, Case]]:
        """The closes that need judging, in the order of their symbols."""
        rules, state, universe, close = self._rules, self._state, self._universe, self._close
        jumps, days, named = found.returns, found.days, {*self._unsettled, *close.treatments}
        places = {*np.flatnonzero(found.suspect).tolist(), *universe.locate(named)}
        market = market_move(rules.jumps, jumps[~universe.rates])
        volatility = state.volatility(rules)
        noise = np.sqrt(np.maximum(volatility**2, rules.noise.least**2) * days)
        cases = []
        for place in sorted(places, key=universe.symbols.__getitem__):
            symbol = universe.symbols[place]
            vouched = close.splits.get(symbol) == 1 and symbol not in close.treatments
            if vouched or math.isnan(jumps[place]):
                continue
            rate, broke = universe.rates[place], found.breaks[place]
            case = Case(
                *(close.date, symbol, jumps[place], noise[place], 0.0 if rate else market),
                volatility=volatility[place],
                days=days[place],
                silence=(days[place] - 1) * period,
                divisible=found.divisible[place] and not universe.series[symbol].exchange_rate,
                excuses=self._excuses(place, symbol),
                event="resumption" if found.resumptions[place] else "break" if broke else None,
                levels=(state.last[place], found.prices[place]) if rate else None,
            )
            cases.append((place, case))
        return cases

    def _excuses(self, place: int, symbol: str) -> tuple[float, ...]:
        evidence, state = self._rules.evidence, self._state
        recent = evidence and state.rebase_age[place] <= evidence.undoing
        return math.log(self._close.splits.get(symbol, 1)), -state.rebase[place] if recent else 0.0

    def _judge(self, place: int, case: Case) -> Verdict:
        rules, state, symbol = self._rules, self._state, case.symbol
        reading = self._reading
        if rules.evidence and case.levels:
            reading = Rates(rules.jumps, rules.evidence)
        pending, ruling = self._unsettled.pop(symbol, None), self._close.treatments.get(symbol)
        verdict = obey(reading, case, pending, ruling) if ruling else judge(reading, case, pending)
        settled = pending is not verdict.pending and verdict.log_return == verdict.log_growth
        if pending and not pending.held and settled:
            state.variance[place] += rules.noise.gain * pending.jump**2
        if verdict.pending:
            self._unsettled[symbol] = verdict.pending
        if verdict.rebase and not case.levels:
            ratio = ratio_of(verdict.rebase)
            self._splits[symbol] = self._splits.get(symbol, 1) * ratio
            undone = any(math.isclose(verdict.rebase, excuse) for excuse in case.excuses)
            state.rebase[place], state.rebase_age[place] = 0.0 if undone else verdict.rebase, 0.0
            if rules.trials and case.divisible and not (undone or reading.is_unit(verdict.rebase)):
                state.found[place] += 1
        if verdict.warning:
            self._warnings.append(f"{symbol} on {case.date} {verdict.warning}")
        self._anomalies += verdict.anomalies
        return verdict
