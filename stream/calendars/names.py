"""Which calendar a name means, and which to suggest for a market that has none of its own."""

import difflib
import re

from stream.calendars.exchanges import exchange_zone
from stream.errors import InputError

ROUND_THE_CLOCK = {"FX": "America/New_York", "24/7": "UTC"}

# Other names of a calendar's market, and markets that share its trading days.
_MARKETS = {
    "XNYS": "US USA NEWYORK AMEX ARCA NYSEARCA NASDAQGS XNGS XNMS XNCM IEX IEXG CBOE OTC",
    "XBOM": "NSE XNSE NSEI NIFTY SENSEX INDIA MUMBAI",
    "XSHG": "SZSE XSHE SHENZHEN SHSE CHINA CFFEX CCFX SHFE XSGE",
    "XTAI": "TWSE TPEX TAIFEX XTAF TAIWAN",
    "XTKS": "TSE XJPX XOSE JAPAN OSAKA",
    "XKRX": "KRX KOSPI KOSDAQ XKOS KOREA",
    "XHKG": "SEHK HKFE XHKF",
    "XSES": "SGX",
    "XASX": "AUSTRALIA",
    "XLON": "UK AIM",
    "XETR": "XETRA GERMANY",
    "XEUR": "EUREX",
    "XPAR": "EURONEXT FRANCE",
    "XSWX": "SWX SWITZERLAND",
    "XMOS": "MOEX MISX RUSSIA",
    "XIST": "BIST TURKEY",
    "XJSE": "JSE",
    "XSAU": "TADAWUL",
    "XTSE": "TSXV CANADA",
    "XMEX": "BMV MEXICO",
    "BVMF": "B3 BOVESPA BRAZIL",
    "CMES": "XCME XCBT XNYM XCEC GLOBEX GLBX",
    "FX": "FOREX CURRENCIES",
    "24/7": "247 24X7 CRYPTO BINANCE COINBASE KRAKEN BYBIT OKX",
}


def canonical_name(name: str) -> str:
    """The calendar's own name for `name`, which may be an alias such as NYSE."""
    wanted = name.strip().upper()
    if wanted in ROUND_THE_CLOCK or wanted == "XNYS":
        return wanted
    import exchange_calendars

    known = {n.upper(): exchange_calendars.resolve_alias(n) for n in exchange_calendars.get_calendar_names()}
    if wanted in known:
        return str(known[wanted])
    if near := _suggestions(_letters(wanted), known):
        hint = "For that market's trading days, try " + " or ".join(f"--calendar {n}" for n in near) + "."
    else:
        hint = 'For a market that has none, try --calendar 24/5 --hours "09:00-17:00 ZONE".'
    raise InputError(f"Unknown calendar {name!r}: use an exchange code such as XNYS, or FX, or 24/7. {hint}")


def _suggestions(wanted: str, known: dict[str, str]) -> list[str]:
    markets = {_letters(name): [calendar] for name, calendar in known.items()}
    markets |= {name: [calendar] for calendar, names in _MARKETS.items() for name in names.split()}
    cities: dict[str, list[str]] = {}
    for calendar in sorted(set(known.values())):
        cities.setdefault(_letters(exchange_zone(calendar).rpartition("/")[2]), []).append(calendar)
    markets = cities | markets
    # Codes of four letters that look alike are different markets, so only a longer name can be misspelt.
    near = difflib.get_close_matches(wanted, markets, n=1, cutoff=0.8 if len(wanted) > 4 else 1)
    return markets[near[0]] if near else []


def _letters(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper())
