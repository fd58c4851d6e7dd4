"""One attempt to hand one message to one receiver, for each kind of receiver."""

from consumers.outlets.alerts.receivers import Receiver
from consumers.outlets.alerts.transports.alertmanager import Alertmanager
from consumers.outlets.alerts.transports.apprise import Apprise
from consumers.outlets.alerts.transports.file import File
from consumers.outlets.alerts.transports.interface import Transport
from consumers.outlets.alerts.transports.slack import SlackBot, SlackWebhook
from consumers.outlets.alerts.transports.webhook import Webhook


def transport_for(receiver: Receiver, timeout_seconds: float) -> Transport:
    if receiver.kind == "file":
        return File(receiver)
    slack = SlackBot if receiver.channel else SlackWebhook
    kinds = {"webhook": Webhook, "slack": slack, "alertmanager": Alertmanager, "apprise": Apprise}
    return kinds[receiver.kind](receiver, timeout_seconds)
