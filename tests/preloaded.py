"""What the processes of `tests.forked` inherit."""

import gc
from importlib import import_module

from jumpwatch.warm_up import warm_up

for module in ("jumpwatch.cli.commands.run", "jumpwatch.running.kafka", "consumers.outlets.server.outlet"):
    import_module(module)
import_module("pandas")
warm_up()
gc.freeze()
