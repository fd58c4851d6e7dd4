"""`jumpwatch test-alert`."""

from contextlib import closing
from typing import Annotated

import typer

from consumers.outlets.messages.settings import AlertSettings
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
    """Send one test alert to every receiver, whatever its rules, and say what became of it.

    jumpwatch test-alert --slack env:SLACK_URL
    """
    from consumers.outlets.messages.receivers import receivers_of
    from consumers.outlets.messages.transports import transport_for
    from consumers.outlets.messages.transports.interface import Undelivered
    from consumers.outlets.messages.wording import Wording, trial_message
    from stream.calendars.calendar import Calendar

    receivers = receivers_of(alerts)
    if not receivers:
        raise InputError(
            "No receiver is set: use --slack, --webhook, --alertmanager, --apprise, --alert-file "
            "or --receivers."
        )
    market = Calendar(calendar)
    message = trial_message(Wording(market.zone, market.interval, public_url))
    failed = False
    for receiver in receivers:
        with closing(transport_for(receiver, alerts.alert_timeout_seconds)) as transport:
            try:
                transport.send(message)
                typer.echo(f"{receiver.name}: delivered")
            except Undelivered as failure:
                typer.echo(f"{receiver.name}: not delivered: {failure}")
                failed = True
    if failed:
        raise typer.Exit(1)


test_alert.__test__ = False  # type: ignore[attr-defined]  # its name makes pytest take it for a test
