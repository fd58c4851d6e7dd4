"""Scrapes each role every second, keeps 20 dashboards open, and refits from a history nonstop."""

import sys
import threading
import time
import urllib.request
from itertools import pairwise

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from model_store.forecasting.coordinator import ClosedDay
from model_store.settings import ForecastSettings
from tests.benchmarks.market import WIDE


def get(url):
    with urllib.request.urlopen(url) as response:
        response.read()


def scrape(urls):
    while True:
        for url in urls:
            get(f"{url}/metrics")
        time.sleep(1)


def dashboard(url, view):
    """As the page does: hold the stream open, and fetch the view again when the status changes."""
    with urllib.request.urlopen(f"{url}/api/v1/stream?type=jump&type=cojump") as stream:
        fetched = 0.0
        for line in stream:
            if line.startswith(b"event: status") and time.monotonic() - fetched >= 1:
                get(f"{url}/view/{view}")
                fetched = time.monotonic()


def refitting():
    """A job that closes one day after another for 10,000 tickers, with a refit at each."""
    config = Configuration(forecast=ForecastSettings(refit_every=1))
    stage = ForecastStage(config)
    stage.warm_start(WIDE.history)
    sessions = pairwise(WIDE.sessions())
    symbols, rng = np.array(WIDE.symbols, object), np.random.default_rng(0)

    def job():
        for today, tomorrow in sessions:
            rv = rng.lognormal(-8.5, 0.5, len(symbols))
            columns = {"rv": rv, "bpv": 0.9 * rv, "rs_neg": rv / 2, "ret": rng.normal(0, rv**0.5)}
            day = ClosedDay(today.date, [(tomorrow.date, 1.0)], symbols, rv > 0, 1.0, columns)
            assert stage.forecaster.close_day(day).versions

    return job


if __name__ == "__main__":
    urls = sys.argv[1:]
    dashboards = [(dashboard, urls[0], view) for view in ["market", "tickers"] * 10]
    jobs = [(scrape, urls), *dashboards, (refitting(),)]
    print("ready", flush=True)
    threads = [threading.Thread(target=job, args=arguments, daemon=True) for job, *arguments in jobs]
    for thread in threads:
        thread.start()
    while all(thread.is_alive() for thread in threads):
        time.sleep(0.5)
    sys.exit("a part of the load has stopped")
