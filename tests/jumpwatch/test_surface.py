"""What a release offered stays. Record additions with: python -m tests.jumpwatch.test_surface"""

import inspect
import re
import tempfile
import urllib.request
from pathlib import Path

import typer

import jumpwatch
from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.outlet import Desk
from consumers.outlets.server.settings import ServeSettings
from consumers.runners.kafka.metrics import KafkaMetrics
from consumers.signals.registry import TABLES
from jumpwatch.cli import build_app
from tests.markets import Run, rough_market

RECORDS = Path(__file__).with_name("surfaces")  # a file for each release, with what it added


def python_names():
    for name in jumpwatch.__all__:
        value = getattr(jumpwatch, name)
        yield f"python {name}"
        if inspect.isfunction(value):
            for place, p in enumerate(inspect.signature(value).parameters.values()):
                default = "" if p.default is p.empty else f"={p.default!r}"
                where = (
                    place if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else p.kind.name.lower()
                )
                yield f"python {name}({where}: {p.name}{default})"
            value = inspect.signature(value).return_annotation
        for field in getattr(value, "__dataclass_fields__", None) or getattr(value, "_fields", ()):
            yield f"python {name} -> .{field}"


def flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        for option in (option for parameter in command.params for option in parameter.opts):
            if option.startswith("--"):
                yield f"command {name} {option}"


def served(folder):
    bars, sectors = rough_market()
    run = Run(sectors=sectors).feed(bars[:-2000])
    desk = Desk(ServeSettings(port=0), run.config.calendar, folder, sectors)
    KafkaMetrics(desk.registry, ["tickers"]).lag.labels("tickers", 0)
    Alerts(
        AlertSettings(alert_file=folder / "alerts"), run.config.calendar, folder, {}, registry=desk.registry
    )
    for update in [*run.updates, run.engine.recap()]:
        desk.publish(update)
    desk.start()
    try:
        metrics = urllib.request.urlopen(f"{desk.url}/metrics").read().decode()
        description = urllib.request.urlopen(f"{desk.url}/api/v1/openapi.json").read().decode()
    finally:
        desk.stop()
    yield from (f"route {path}" for path in re.findall(r'"(/[\w/.]*)": ?{', description))
    yield from (
        f"metric {n} {kind}" for n, kind in re.findall(r"^# TYPE (jumpwatch_\w+) (\w+)", metrics, re.M)
    )
    for name, labels in re.findall(r"^(jumpwatch_\w+){(.*)}", metrics, re.M):
        yield from (f"metric {name} label {label}" for label in re.findall(r'(\w+)="', labels))
    for kind, table in TABLES.items():
        yield from (f"event {kind} {column}" for column in getattr(run, table.name))


def surface(folder):
    return {*python_names(), *flags(), *served(folder)}


def recorded():
    return {path.stem: set(path.read_text().splitlines()) for path in RECORDS.glob("*.txt")}


def test_the_public_surface(tmp_path):
    records, offered = recorded(), surface(tmp_path)
    assert {"49730da", "851732c"} <= records.keys()
    for release, lines in records.items():
        assert sorted(lines - offered) == [], f"in {release}, so it must keep working"
    assert sorted(offered.difference(*records.values())) == [], "new, so it must be recorded"


if __name__ == "__main__":
    released = [lines for name, lines in recorded().items() if name != "unreleased"]
    with tempfile.TemporaryDirectory() as scratch:
        new = sorted(surface(Path(scratch)).difference(*released))
    (RECORDS / "unreleased.txt").write_text("".join(f"{line}\n" for line in new))
