import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgdlm import InputError
from sgdlm.market import Close, Tape, check_date, moves

NAN = np.nan


def day(number):
    return dt.date(2024, 1, 1) + dt.timedelta(days=number)


def play(tape, *rows, start=0):
    return [tape.step(Close(day(start + n), np.array(row, float))) for n, row in enumerate(rows)]


def test_a_return_across_a_gap_spans_its_days():
    first, gap, _, back = play(Tape(["A", "B"]), [100, NAN], [NAN, 50], [NAN, 51], [110, 52])
    assert first is None
    assert np.isnan(gap.log_returns).all()
    assert gap.growth.tolist() == [1, 1]
    assert back.log_returns == pytest.approx(np.log([1.1, 52 / 51]))
    assert back.spans.tolist() == [3, 1]
    assert back.growth == pytest.approx([1.1, 52 / 51])


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 10_000), st.floats(0, 0.6))
def test_moves_match_pandas_under_random_gaps(seed, share):
    random = np.random.default_rng(seed)
    logs = pd.DataFrame(random.normal(0, 0.01, (40, 4)), pd.bdate_range("2020", periods=40))
    logs = logs.cumsum().mask(random.random(logs.shape) < share).rename(columns=str)
    rows = logs.notna().mul(np.arange(40), axis=0).where(logs.notna())
    made = [move for _, move in moves(np.exp(logs))]
    np.testing.assert_allclose(
        [move.log_returns for move in made], (logs - logs.ffill().shift())[1:], atol=1e-14
    )
    spans = (rows - rows.ffill().shift()).fillna(1)[1:]
    np.testing.assert_array_equal([move.spans for move in made], spans)


def test_declared_splits_and_dividends_give_the_total_return():
    tape = Tape(["A", "B", "C"])
    play(tape, [100, 100, 100])
    close = Close(day(1), np.array([51, 98, 49.0]), {"A": 2, "C": 2}, {"B": 3, "C": 0.5})
    move = tape.step(close)
    assert move.growth == pytest.approx([1.02, 1.01, 0.99])
    assert move.warnings == ()
    assert play(tape, [51, 98, 49], start=2)[0].growth == pytest.approx([1, 1, 1])


def test_actions_declared_during_a_halt_apply_when_it_ends():
    tape = Tape(["A"])
    play(tape, [100])
    tape.step(Close(day(1), np.array([NAN]), dividends={"A": 4}))
    tape.step(Close(day(2), np.array([NAN]), splits={"A": 4}))
    assert play(tape, [24.5], start=3)[0].growth == pytest.approx([(4 * 24.5 + 4) / 100])


@pytest.mark.parametrize(
    ("close", "cause"),
    [
        (Close(day(0), np.ones(2)), "not after"),
        (Close(day(1), np.ones(3)), "3 prices for 2"),
        (Close(day(1), np.array([1, 0.0])), "price of B"),
        (Close(day(1), np.array([np.inf, 1])), "price of A"),
        (Close(day(1), np.ones(2), {"A": 2, "Z": 2}), "unknown Z"),
        (Close(day(1), np.ones(2), {"A": 2, "B": 0}), "split of B"),
        (Close(day(1), np.ones(2), {"A": NAN}), "split of A"),
        (Close(day(1), np.ones(2), {"A": 2}, {"B": -1}), "dividend of B"),
    ],
)
def test_a_bad_close_is_refused_and_changes_nothing(close, cause):
    tape = Tape(["A", "B"])
    play(tape, [1, 1])
    before = tape.to_bytes()
    with pytest.raises(InputError, match=cause):
        tape.step(close)
    assert tape.to_bytes() == before


def test_series_keep_their_past_through_joins_exits_renames_and_snapshots():
    tape = Tape(["A", "B", "C"])
    play(tape, [10, 20, 30], [1000, 2000, 30])
    tape.remove(["A"])
    tape.rename({"B": "C", "C": "B"})
    tape.add(["A"])
    tape = Tape.from_bytes(tape.to_bytes())
    assert tape.symbols == ("C", "B", "A")
    (move,) = play(tape, [2020, 33, 5], start=2)
    np.testing.assert_allclose(move.log_returns, np.log([1.01, 1.1, NAN]))


def test_symbols_stay_distinct_and_known():
    tape = Tape(["A", "B"])
    for change in (lambda: tape.add(["A"]), lambda: tape.rename({"A": "B"})):
        with pytest.raises(InputError, match="repeat"):
            change()
    with pytest.raises(InputError, match="no symbol Z"):
        tape.remove(["A", "Z"])
    assert tape.symbols == ("A", "B")


def test_the_far_future_is_refused():
    check_date(day(1), today=day(0))
    with pytest.raises(InputError, match="future"):
        check_date(day(30), today=day(0))
    with pytest.raises(InputError, match="future"):
        check_date(dt.date(2204, 1, 1))


def step_on(tape, date):
    return tape.step(Close(dt.date.fromisoformat(date), np.ones(1)))


def test_a_calendar_knows_holidays_and_warns_without_refusing():
    tape = Tape(["A"], calendar="XNYS")
    step_on(tape, "2019-12-31")
    assert tape.next_date() == dt.date(2020, 1, 2)
    assert step_on(tape, "2020-01-02").warnings == ()
    tape = Tape.from_bytes(tape.to_bytes())
    skipped = step_on(tape, "2020-01-06")
    assert skipped.spans.tolist() == [2]
    assert "2020-01-03" in skipped.warnings[0]
    assert "not a trading day" in step_on(tape, "2020-01-11").warnings[-1]


def test_dates_before_a_calendar_begins_are_taken_as_they_come():
    tape = Tape(["A"], calendar="XTKS")
    step_on(tape, "1985-03-04")
    assert tape.next_date() is None
    assert step_on(tape, "1985-03-06").spans.tolist() == [1]


def test_without_a_calendar_only_a_long_pause_counts():
    tape = Tape(["A"])
    step_on(tape, "2001-09-10")
    assert tape.next_date() is None
    assert step_on(tape, "2001-09-17").spans.tolist() == [1]
    move = step_on(tape, "2001-10-15")
    assert move.spans.tolist() == [20]
    assert "No close came" in move.warnings[0]


def test_an_unknown_calendar_is_refused():
    with pytest.raises(InputError, match="XNYS"):
        Tape(["A"], calendar="Wall Street")
