"""`jumpwatch test-alert`."""

from typing import Annotated

import typer

from consumers.outlets.alerts.settings import AlertSettings
from stream.errors import InputError


def test_alert(
    alerts: AlertSettings,
    calendar: Annotated[
        str, typer.Option(help="The market whose local time is shown.", envvar="JUMPWATCH_CALENDAR")
    ] = "XNYS",
    public_url: Annotated[
        str | None, typer.Option(help="The dashboard's address, for the link.", envvar="JUMPWATCH_PUBLIC_URL")
    ] = None,
) -> None:
    """Send one test alert to every receiver, whatever its rules, and say what became of it."""
    from consumers.outlets.alerts.message import Wording, trial_message
    from consumers.outlets.alerts.receivers import receivers_of
    from consumers.outlets.alerts.transport import Transport
    from stream.calendars.calendar import Calendar

    receivers = receivers_of(alerts)
    if not receivers:
        raise InputError(
            "No receiver is set: use --webhook, --slack, --alertmanager, --alert-file or --receivers."
        )
    market = Calendar(calendar)
    message = trial_message(Wording(market.zone, market.interval, public_url))
    failed = False
    for receiver in receivers:
        transport = Transport(receiver, alerts.alert_timeout_seconds)
        failure = transport.send(message)
        transport.close()
        typer.echo(f"{receiver.name}: {f'not delivered: {failure.reason}' if failure else 'delivered'}")
        failed |= failure is not None
    if failed:
        raise typer.Exit(1)


test_alert.__test__ = False  # type: ignore[attr-defined]  # its name makes pytest take it for a test
