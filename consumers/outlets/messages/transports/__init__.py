"""One attempt to hand one message to one receiver, for each kind of receiver."""

from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports.alertmanager import Alertmanager
from consumers.outlets.messages.transports.apprise import Apprise
from consumers.outlets.messages.transports.file import File
from consumers.outlets.messages.transports.interface import Transport
from consumers.outlets.messages.transports.slack import SlackBot, SlackWebhook
from consumers.outlets.messages.transports.webhook import Webhook


def transport_for(receiver: Receiver, timeout_seconds: float) -> Transport:
    if receiver.kind == "file":
        return File(receiver)
    slack = SlackBot if receiver.channel else SlackWebhook
    kinds = {"webhook": Webhook, "slack": slack, "alertmanager": Alertmanager, "apprise": Apprise}
    return kinds[receiver.kind](receiver, timeout_seconds)
