"""`sgdlm push --from`, against a local source. yfinance runs whole, and reaches no other."""

import datetime as dt
import json
import sys
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
import yfinance
from curl_cffi.requests import Session

from sgdlm import Model
from sgdlm.files.fetching import hours, retries, web
from sgdlm.market import dates
from tests.support.sources import chart, price_source

LAST = "2024-06-28"  # a Friday
EVENING, NOON = f"{LAST} 22:45Z", f"{LAST} 16:30Z"
SYMBOLS = ["BRK.B", "INDEX", "KO", "XOM"]
NAMED = "--symbols", "BRK.B,KO, XOM", "--benchmark", "INDEX"


@pytest.fixture
def prices(prices):
    return prices.set_axis(SYMBOLS, axis=1).set_axis(pd.bdate_range(end=LAST, periods=len(prices)))


@pytest.fixture
def source(monkeypatch, tmp_path_factory):
    with price_source() as source:
        request = Session.request

        def to_the_source(session, method, url, **more):
            parts = urlsplit(url)
            return request(session, method, f"{source.url}{parts.path or '/'}", **more)

        monkeypatch.setattr(Session, "request", to_the_source)
        for variable in ("no_proxy", "NO_PROXY"):
            monkeypatch.setenv(variable, "127.0.0.1")
        yfinance.set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))
        yfinance.data.YfData.cache_get.cache_clear()
        source.pauses, source.now = [], EVENING
        monkeypatch.setattr(retries, "time", SimpleNamespace(sleep=source.pauses.append))
        monkeypatch.setattr(hours, "now", lambda: pd.Timestamp(source.now).to_pydatetime())
        yield source


@pytest.fixture
def yahoo(source, command, name):
    def push(prices, *flags, **markets):
        source.charts = {
            symbol.replace(".", "-"): chart(prices[symbol], source.now, **markets.get(symbol, {}))
            for symbol in prices
        }
        source.asked.clear()
        return command("push", name, "--from", "yahoo", *flags)

    return push


def assert_fed(client, name, prices):
    oracle = Model(prices.columns, benchmark="INDEX")
    oracle.run(np.log(prices).diff().iloc[1:])
    covariance = client.model(name).covariance().loc[prices.columns, prices.columns]
    np.testing.assert_allclose(covariance, oracle.forecast().covariance, 1e-8)


def first_days(source):
    starts = {name: query["period1"] for name, query in source.asked if "period1" in query}
    return {name: pd.Timestamp(int(start), unit="s").normalize() for name, start in starts.items()}


def test_yahoo_starts_a_model_and_then_gives_only_the_missing_days(
    yahoo, source, client, name, prices
):
    assert yahoo(prices[:-3], *NAMED).status == 0
    assert client.model(name).status()["series"]["KO"]["currency"] == "USD"
    split = prices.assign(KO=prices["KO"] / 4)
    receipt = json.loads(yahoo(split, "--json").out)
    assert (receipt["stored"], receipt["failed"]) == (3, {})
    assert set(first_days(source).values()) == {prices.index[-4] - pd.Timedelta(days=15)}
    assert "no new day" in yahoo(split).out
    assert_fed(client, name, prices)


def unadjusted(prices, day, ratio):
    return prices.assign(KO=prices["KO"].where(prices.index >= day, prices["KO"] * ratio))


def test_a_split_counts_once_whether_or_not_yahoo_has_adjusted_for_it(yahoo, client, name, prices):
    old, new = prices.index[[10, -3]]
    listed = {"splits": [(old, 0.1), (new, 1.5)]}
    missed = unadjusted(unadjusted(prices, old, 0.1), new, 1.5)
    first = yahoo(missed[:-3], *NAMED, KO={"splits": listed["splits"][:1]})
    assert f"Adjusted for the split of KO on {old.date()}, of 0.1 for 1" in first.err
    for table in (missed[:-2], missed[:-1], prices):  # Yahoo mends it on the third evening
        result = yahoo(table, "--correct", KO=listed)
        assert (result.status, "corrected" in result.out) == (0, False), result.err
    assert "Adjusted for the split" not in result.err
    assert client.model(name).closes(new).attrs["splits"] == {"KO": pytest.approx(1.5)}
    assert_fed(client, name, prices)


@pytest.mark.parametrize(("ratio", "mended"), [(2, True), (0.2, False)])
def test_a_split_that_yahoo_lists_late_is_declared_on_its_stored_close(
    yahoo, client, name, prices, ratio, mended
):
    day = prices.index[-3]
    missed, listed = unadjusted(prices, day, ratio), {"splits": [(day, ratio)]}
    yahoo(missed[:-2], *NAMED)
    later = prices if mended else missed
    assert "as a real move. --correct declares it" in yahoo(later[:-1], KO=listed).err
    yahoo(later, "--correct", "--dry-run", KO=listed)
    assert client.model(name).closes(day).attrs["splits"] == {}
    assert f"corrected {day.date()}" in yahoo(later, "--correct", KO=listed).out
    assert "the split of KO" not in yahoo(prices, "--correct", KO=listed).err
    assert_fed(client, name, prices)


def test_no_price_is_taken_from_an_open_market(yahoo, source, client, name, prices):
    london = {"zone": "Europe/London", "hours": ("08:00", "16:30")}
    source.now = NOON
    assert "most markets have not yet closed" in yahoo(prices, *NAMED, KO=london).err
    assert client.model(name).status()["last_close"] == prices.index[-2].date()

    coin = {"zone": "UTC", "hours": ("00:00", "23:59")}
    source.now, unfinished = EVENING, prices.copy()
    unfinished.loc[LAST, "XOM"] *= 1.05
    assert "last price of XOM, whose market" in yahoo(unfinished, KO=london, XOM=coin).err
    assert list(client.model(name).closes(LAST).dropna().index) == SYMBOLS[:3]

    source.now = "2024-06-29 00:45Z"
    assert "filled in 1 price" in yahoo(prices, KO=london, XOM=coin).out
    assert_fed(client, name, prices)


def test_a_symbol_that_fails_costs_the_others_nothing_and_catches_up_later(
    yahoo, source, client, name, prices
):
    yahoo(prices[:-30], *NAMED)
    failing = yahoo(prices[:-1].drop(columns="KO"), "--json")
    assert failing.status == 1
    assert "Could not fetch KO: Yahoo has no prices for KO." in failing.err
    assert (json.loads(failing.out)["stored"], list(json.loads(failing.out)["failed"])) == (
        29,
        ["KO"],
    )
    assert yahoo(prices.assign(KO=prices["KO"] / 2)).status == 0  # it split while it was away
    assert first_days(source)["KO"] < prices.index[0] < first_days(source)["XOM"]
    assert_fed(client, name, prices)


def test_a_named_symbol_joins_with_its_history_under_its_yahoo_tag(
    yahoo, client, name, prices, tmp_path
):
    yahoo(prices, "--symbols", "BRK.B,KO", "--benchmark", "INDEX")
    (table := tmp_path / "series.csv").write_text("symbol,yahoo\nXOM,^XOM\n")
    result = yahoo(prices.rename(columns={"XOM": "^XOM"}), "--symbols", "XOM", "--series", table)
    assert result.status == 0, result.err
    assert_fed(client, name, prices)


def test_yahoos_limits_and_faults_are_waited_out(yahoo, source, prices):
    source.faults = {"KO": [(429, b"Too Many Requests", {})] * 4, "XOM": [(502, b"<p>", {})] * 2}
    assert yahoo(prices, *NAMED).status == 0
    assert [pause for pause in source.pauses if pause != retries.PACE] == [15, 60, 2]


def test_a_limit_that_lasts_stops_the_requests(yahoo, source, client, name, prices):
    yahoo(prices[:-1], *NAMED)
    source.faults = {"KO": [(429, b"Too Many Requests", {})] * 99}
    assert "XOM: it was not asked for, since Yahoo is limiting requests" in yahoo(prices).err
    assert "XOM" not in dict(source.asked)
    assert list(client.model(name).closes(LAST).dropna().index) == SYMBOLS[:2]


def test_a_file_at_a_url(source, command, client, name, prices):
    url = f"{source.url}/moved?key=SECRET"
    redirect = (302, b"", {"Location": "/closes.csv"})
    source.files["/closes.csv"] = prices[:-2].to_csv().encode()
    source.faults["/moved"] = [
        (429, b"", {"Retry-After": 7}),
        (200, b"Date", {"Content-Length": 9}),
    ]
    source.faults["/moved"] += [redirect] * 3
    first = command("push", name, "--from", url, "--benchmark", "INDEX", "--calendar", "XNYS")
    assert (first.status, source.pauses) == (0, [7, 10])

    later = prices.assign(OTHER=5.0)
    later.iloc[20, 2] *= 1.1  # a change long before the overlap blocks nothing
    source.files["/closes.csv"], source.now = later.to_csv().encode(), f"{LAST} 20:15Z"
    second = command("push", name, "--from", url)
    assert ("stored 1 new day" in second.out, "Ignored OTHER" in second.err) == (True, True)
    source.now = f"{LAST} 20:35Z"
    assert "stored 1 new day" in command("push", name, "--from", url).out
    assert_fed(client, name, prices)

    gone = command("push", name, "--from", url)
    assert (gone.status, "127.0.0.1 answered 404 Not Found" in gone.err) == (1, True)
    assert "SECRET" not in first.err + second.err + gone.err


def test_past_the_calendars_end_a_url_gives_the_day_at_the_usual_hour(
    source, command, client, name, prices, monkeypatch
):
    known, end = dates._bounds, prices.index[-9].date()
    monkeypatch.setattr(dates, "_bounds", lambda name: (known(name)[0], end))
    monkeypatch.setattr(dates, "_decade", dates._decade.__wrapped__)
    source.files["/closes.csv"], source.now = prices.to_csv().encode(), f"{LAST} 07:40Z"
    result = command("push", name, "--from", f"{source.url}/closes.csv", "--calendar", "XSHG")
    assert f"XSHG ends on {end}, so its usual weekdays and hours are assumed" in result.err
    assert str(client.model(name).status()["last_close"]) == LAST


def test_a_url_for_each_symbol(source, command, client, name, prices):
    raw = prices.assign(KO=prices["KO"].where(prices.index >= LAST, prices["KO"] * 3))
    for symbol in SYMBOLS:
        splits = np.where((prices.index == LAST) & (symbol == "KO"), 3, 0)
        table = pd.DataFrame({"Close": raw[symbol], "Split": splits}).rename_axis("Date")
        source.files[f"/{symbol}.csv"] = table.to_csv().encode()
    source.files["/BAD.csv"] = b"<html>Sign in</html>"
    url = source.url + "/{symbol}.csv?from={start}&to={end}"
    flags = "--symbols", "BAD,KO,XOM,BRK.B", "--benchmark", "INDEX", "--start", "2020-01-01"
    result = command("push", name, "--from", url, *flags)
    assert (result.status, "Could not fetch BAD: The file is a web page" in result.err) == (1, True)
    assert dict(source.asked)["/KO.csv"] == {"from": "2020-01-01", "to": LAST}
    assert_fed(client, name, prices)


def test_a_file_over_the_limit_is_refused(source, command, name, monkeypatch):
    monkeypatch.setattr(web, "MOST_BYTES", 10)
    source.files["/big"] = b"Date,KO\n2024-01-02,60\n"
    assert "over the limit of 10 bytes" in command("push", name, "--from", f"{source.url}/big").err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ((), "Name price files, or else a source"),
        (("closes.csv", "--from", "yahoo"), "Name price files, or else a source"),
        (("--from", "closes.csv"), "takes yahoo, or a URL"),
        (("--from", "yahoo"), "Name its series with --symbols"),
        (("--from", "yahoo", "--symbols", "A,B C D"), "Nothing was stored"),
    ],
)
def test_a_push_that_cannot_fetch_says_why(source, command, name, flags, said):
    result = command("push", name, *flags)
    assert (result.status > 0, said in result.err) == (True, True)


def test_yahoo_needs_its_extra(source, command, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "Install sgdlm[yahoo]" in command("push", name, "--from", "yahoo", *NAMED).err


@pytest.mark.parametrize(
    ("calendar", "now", "closed"),
    [
        ("XNYS", "2024-07-03 17:20Z", "2024-07-02"),  # it closes at 13:00 on that day
        ("XNYS", "2024-07-03 17:40Z", "2024-07-03"),
        ("XTKS", "2024-07-03 07:00Z", "2024-07-03"),
        ("XSHG", "2026-12-29 07:20Z", "2026-12-28"),  # near the end of a calendar
        ("XSHG", "2026-12-29 07:40Z", "2026-12-29"),
        ("XSHG", "2099-01-05 07:20Z", "2099-01-04"),  # and past it
        ("XSHG", "2099-01-05 07:40Z", "2099-01-05"),
        ("24/7", "2024-07-04 00:20Z", "2024-07-02"),
        ("24/7", "2024-07-03 23:50Z", "2024-07-02"),
        (None, "2024-07-03 22:20Z", "2024-07-02"),
        (None, "2024-07-03 22:40Z", "2024-07-03"),
    ],
)
def test_a_day_is_over_half_an_hour_after_its_close(monkeypatch, calendar, now, closed):
    monkeypatch.setattr(hours, "now", lambda: dt.datetime.fromisoformat(now))
    assert str(hours.closed_by_calendar(calendar)) == closed
