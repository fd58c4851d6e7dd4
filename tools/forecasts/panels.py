"""The real bars that constants are fitted on, and those that are kept back to judge them."""

from pathlib import Path

FITTED = {
    "us_sp500_2017": "XNYS",
    "us_tech_2025": "XNYS",
    "us_mixed_2020q4": "XNYS",
    "cme_futures_2026": "CMES",
    "eurusd_2016_2020": "FX",
    "crypto_4_2025": "24/7",
}
KEPT_BACK = {"us_large_2019_2020": "XNYS"}


def bars(data: Path, name: str) -> Path:
    return data / "bars" / f"{name}.parquet"
