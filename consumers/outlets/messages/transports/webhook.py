"""A message as a signed JSON request."""

import base64
import hmac
import time

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.transports.http import HttpTransport, header_id


class Webhook(HttpTransport):
    def send(self, message: Message, receipt: str | None = None) -> None:
        body, key, stamp = message.as_json(), header_id(message), str(int(time.time()))
        headers = {"webhook-id": key, "webhook-timestamp": stamp}
        if self._receiver.key:  # as the Standard Webhooks specification signs
            digest = hmac.digest(self._receiver.key, f"{key}.{stamp}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
        self._post(self._receiver.address, message, body, headers, read=False)
