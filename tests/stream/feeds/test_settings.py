"""Choosing a feed and its tickers. Nothing here makes a connection."""

import sys

import pytest

from jumpwatch.running.feed import open_feed
from stream.calendars.calendar import canonical_name
from stream.errors import InputError
from stream.feeds.settings import FeedSettings


def feed(name, watch):
    return open_feed(FeedSettings(name, watch, feed_url="http://127.0.0.1:9"))


@pytest.mark.parametrize(
    "content",
    [
        b"AAPL\nBRK.B\n",
        b"\xef\xbb\xbf# mine\r\naapl  # the big one\r\n\r\nBRK.B\r\nAAPL",
        b"AAPL, BRK.B",
        b'Name,Symbol\n"Apple, Inc.",AAPL\nBerkshire Hathaway,BRK.B\n',
        b"My list, 2025\nSymbol,Name\nAAPL,Caf\xe9\nBRK.B,B\n",
        b"ticker;sector\nAAPL;Tech\nBRK.B;Finance\n",
        "AAPL\r\nBRK.B\r\n".encode("utf-16"),
    ],
)
def test_a_file_of_tickers(content, tmp_path):
    (tmp_path / "tickers").write_bytes(content)
    assert FeedSettings("yahoo", str(tmp_path / "tickers")).tickers() == ["AAPL", "BRK.B"]


@pytest.mark.parametrize(
    ("name", "watch", "message"),
    [
        ("alpaca", None, "Name the feed's tickers"),
        ("alpaca", "tickers.txt", "Cannot read the tickers in tickers.txt: No such file"),
        ("alpaca", "*", "without wildcards"),
        ("alpaca", "AAPL", "set APCA_API_KEY_ID, or give --feed-key-file"),
        ("alpaca:otc", "AAPL", "use alpaca or alpaca:iex or alpaca:sip"),
        ("polygon", "AAPL", "set MASSIVE_API_KEY"),
        (None, "AAPL", "give --feed too"),
        ("bloomberg", "AAPL", "There are alpaca, massive, yahoo"),
        ("ccxt:binanse", "BTC/USDT", "Try --feed ccxt:binance"),
    ],
)
def test_a_mistake_is_named(name, watch, message, monkeypatch):
    for variable in ("APCA_API_KEY_ID", "ALPACA_API_KEY", "MASSIVE_API_KEY", "POLYGON_API_KEY"):
        monkeypatch.delenv(variable, raising=False)
    with pytest.raises(InputError, match=message):
        feed(name, watch)


def test_a_missing_client_gets_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(InputError, match=r'pip install "\.\[yahoo\]"'):
        feed("yahoo", "AAPL")


def test_a_feed_picks_its_calendar():
    from stream.feeds.vendors.yahoo import _CALENDARS

    assert feed("ccxt:kraken", "btc/usd").calendar() == "24/7"
    assert feed("yahoo", "BTC-CAD,ETH-KRW,SOL-USD").calendar() == "24/7"
    assert feed("yahoo", "BRK-B,BAC-PL,PSA-PRK").calendar() == "XNYS"
    tokyo = feed("yahoo", "7203.T,6758.T")
    assert (tokyo.calendar(), tokyo.delay_minutes()) == ("XTKS", 20)
    assert all(map(canonical_name, _CALENDARS.values()))
    with pytest.raises(InputError, match=r"BTC-USD in 24/7, AAPL in XNYS.*--calendar"):
        feed("yahoo", "AAPL,BTC-USD").calendar()
