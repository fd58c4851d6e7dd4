"""Scrapes each role every second, and keeps 20 dashboards open."""

import sys
import threading
import time
import urllib.request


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


if __name__ == "__main__":
    urls = sys.argv[1:]
    dashboards = [(dashboard, urls[0], view) for view in ["market", "tickers"] * 10]
    jobs = [(scrape, urls), *dashboards]
    print("ready", flush=True)
    threads = [threading.Thread(target=job, args=arguments, daemon=True) for job, *arguments in jobs]
    for thread in threads:
        thread.start()
    while all(thread.is_alive() for thread in threads):
        time.sleep(0.5)
    sys.exit("a part of the load has stopped")
