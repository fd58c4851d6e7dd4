"""Yahoo's chart service, as yfinance's source and its users' reports describe it. It has no socket."""

from aiohttp import web

from stream.calendars.calendar import Calendar
from tests.stream.feeds.servers.venue import Venue


class Yahoo(Venue):
    feed, forms = "yahoo", True
    calendar = Calendar()
    fault = staticmethod(lambda symbol, query: None)  # may give another answer to a request for a chart

    def answer(self, request):
        host, _, path = request.path[1:].partition("/")
        if host == "fc.yahoo.com":
            return web.Response(status=404, headers={"Set-Cookie": "A3=a; Max-Age=600"})
        if host == "guce.yahoo.com":
            return web.Response(text="<html>No consent is needed here.</html>", content_type="text/html")
        if path == "v1/test/getcrumb":
            return web.Response(text="crumb")
        if path == "v7/finance/quote":
            return web.json_response({"quoteResponse": {"result": [], "error": None}})
        if not path.startswith("v8/finance/chart/"):
            return None
        if self.is_limited():
            return web.Response(status=429, text="Too Many Requests")
        symbol = path.removeprefix("v8/finance/chart/")
        if (answer := self.fault(symbol, request.query)) is not None:
            return answer
        if "/" in symbol:
            return web.Response(status=404, text="<html><h1>Not Found</h1></html>", content_type="text/html")
        if symbol not in self.rows:
            return _error(404, "Not Found", "No data found, symbol may be delisted")
        meta = {"currency": "USD", "symbol": symbol, "instrumentType": "EQUITY", "priceHint": 2}
        meta |= {"exchangeTimezoneName": "America/New_York", "validRanges": ["1d", "5d"]}
        result = {"meta": meta, "indicators": {"quote": [{}]}}
        if "period1" in request.query:
            assert (request.query["interval"], request.query["includePrePost"].lower()) == ("1m", "true")
            start, end = int(request.query["period1"]), int(request.query["period2"])
            lacking = f"1m data not available for startTime={start} and endTime={end}. "
            if end - start > 8 * 86400:
                reason = "Only 8 days worth of 1m granularity data are allowed to be fetched per request."
                return _error(422, "Unprocessable Entity", lacking + reason)
            if start < self.now - 30 * 86400:
                reason = "The requested range must be within the last 30 days."
                return _error(422, "Unprocessable Entity", lacking + reason)
            self._fill(result, symbol, start // 60, end // 60)
        return web.json_response({"chart": {"result": [result], "error": None}})

    def _fill(self, result, symbol, start, end):
        """A minute without trades is a row of nulls. The last row is unfinished, and has seconds."""
        current = self.current(symbol)
        rows = dict(self.past(symbol, start, end + (end == current)))
        if not rows:
            return
        minutes = [m for m in range(min(rows), max(rows) + 1) if self.calendar.is_open(m)]
        result["timestamp"] = [60 * m + int(self.now) % 60 if m == current else 60 * m for m in minutes]
        columns = zip(*(rows.get(m, [None] * 5) for m in minutes), strict=True)
        result["indicators"]["quote"] = [
            dict(zip(("open", "high", "low", "close", "volume"), columns, strict=True))
        ]
        sessions = {(s := self.calendar.session_from(m)).open: s.close for m in minutes}
        spans = {
            "pre": [(open - 330, open) for open in sessions],
            "regular": sessions.items(),
            "post": [(close, close + 240) for close in sessions.values()],
        }
        result["meta"]["tradingPeriods"] = {
            name: [
                [{"timezone": "EST", "start": 60 * a, "end": 60 * b, "gmtoffset": -18000}] for a, b in days
            ]
            for name, days in spans.items()
        }


def _error(status, code, description):
    error = {"code": code, "description": description}
    return web.json_response({"chart": {"result": None, "error": error}}, status=status)
