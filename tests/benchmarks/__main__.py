"""Each figure beside its baseline from the same run. `make bench ONLY="replay close"` picks some."""

import os
import sys

from tests.benchmarks import books, close, during_refit, feed, forecast, replay, scaling, trades
from tests.benchmarks.kafka import drain, latency, roles
from tests.benchmarks.measuring import hardware

BENCHMARKS = {
    "replay": replay.run,
    "scaling": scaling.run,
    "trades": trades.run,
    "feed": feed.run,
    "close": close.run,
    "books": books.run,
    "refit": forecast.run,
    "drain": drain.run,
    "latency": latency.run,
    "during-refit": during_refit.run,
    "roles": roles.run,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(BENCHMARKS)}")
    print(f"{hardware()}; load {os.getloadavg()[0]:.1f}\n")
    print("| work | measured | baseline | ratio | target |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or BENCHMARKS:
        for row in BENCHMARKS[name]():
            print("|", " | ".join(row), "|", flush=True)
