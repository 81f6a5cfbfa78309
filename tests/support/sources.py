"""A local source of prices: files at any path, and charts in the form of Yahoo's."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd

_CHART = "/v8/finance/chart/"


@contextmanager
def price_source():
    """Fill `.files` by path and `.charts` by ticker. `.faults[name]` are answers to give first."""
    source = SimpleNamespace(files={}, charts={}, faults={}, asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            name, query = unquote(url.path).removeprefix(_CHART), dict(parse_qsl(url.query))
            source.asked.append((name, query))
            status, body, headers = _answer(source, url.path, name, query)
            self.send_response(status)
            for header, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(header, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        source.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield source
        finally:
            server.shutdown()
            thread.join()


def chart(
    closes, now, zone="America/New_York", hours=("09:30", "16:00"), currency="USD", splits=()
):
    """`closes` are the adjusted ones. The traded ones differ, so that a mix-up shows.

    `splits` are pairs of a day and a ratio. They are listed, and change no price.
    """
    today = pd.Timestamp(now).tz_convert(zone).date()
    start, end = (int(pd.Timestamp(f"{today} {each}", tz=zone).timestamp()) for each in hours)
    period = {"timezone": "X", "gmtoffset": 0, "start": start, "end": end}
    opens = [
        int(pd.Timestamp(f"{day.date()} {hours[0]}", tz=zone).timestamp()) for day in closes.index
    ]
    meta = {
        "currency": currency,
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "regularMarketTime": opens[-1] + 60,
        "priceHint": 2,
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
        "validRanges": ["1d", "5d", "max"],
    }
    listed = {opens[closes.index.get_loc(day)]: ratio for day, ratio in splits}
    return meta, pd.Series(closes.to_numpy(), opens), listed


def _answer(source, path, name, query):
    if source.faults.get(name):
        return source.faults[name].pop(0)
    if name in source.files:
        return 200, source.files[name], {}
    if name == "/v1/test/getcrumb":
        return 200, b"crumb", {}
    if not path.startswith(_CHART) or name not in source.charts:
        error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
        return 404, json.dumps({"chart": {"result": None, "error": error}}).encode(), {}
    meta, closes, splits = source.charts[name]
    closes = closes[closes.index >= int(query.get("period1", 0))]
    traded = (closes + 7).tolist()
    quote = dict.fromkeys(("open", "high", "low", "close"), traded) | {"volume": [1] * len(traded)}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": closes.tolist()}]}
    result = {"meta": meta, "timestamp": closes.index.tolist(), "indicators": indicators}
    listed = {
        str(at): {"date": at, "numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
        for at, ratio in splits.items()
        if at in closes.index
    }
    result |= {"events": {"splits": listed}} if listed else {}
    return 200, json.dumps({"chart": {"result": [result], "error": None}}).encode(), {}
