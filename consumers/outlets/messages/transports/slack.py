"""A message in Slack. An incoming webhook can only add messages; a bot can also change its own."""

from html import escape
from typing import Any

import msgspec

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.transports.http import HttpTransport
from consumers.outlets.messages.transports.interface import Undelivered

# Any other error is about the token, the channel or Slack itself, and would meet every message.
_ABOUT_THE_MESSAGE = (
    "cant_update_message",
    "edit_window_closed",
    "invalid_blocks",
    "invalid_blocks_format",
    "message_not_found",
    "msg_too_long",
    "no_text",
)
_SECTION = 3000


class SlackWebhook(HttpTransport):
    def send(self, message: Message, receipt: str | None = None) -> None:
        self._post(self._receiver.address, message, msgspec.json.encode(_payload(message)), {}, read=False)


class _Answer(msgspec.Struct):
    ok: bool
    error: str = ""
    channel: str = ""
    ts: str = ""


class SlackBot(HttpTransport):
    def send(self, message: Message, receipt: str | None = None) -> str:
        """The receipt is the channel's id and the message's time stamp, which name a message in Slack."""
        receiver = self._receiver
        place = msgspec.json.decode(receipt) if receipt else {"channel": receiver.channel}
        url = f"{receiver.address.rstrip('/')}/{'chat.update' if receipt else 'chat.postMessage'}"
        headers = {
            "Authorization": f"Bearer {receiver.token}",
            "Content-Type": "application/json; charset=utf-8",
        }
        body = self._post(url, message, msgspec.json.encode(_payload(message) | place), headers, read=True)
        try:
            answer = msgspec.json.decode(body, type=_Answer)
        except msgspec.DecodeError:
            raise Undelivered("its answer is not that of Slack's API") from None
        if not answer.ok:  # with status 200 all the same
            reason = f"it answered {self._quoted(answer.error)}"
            raise Undelivered(reason, refused=answer.error in _ABOUT_THE_MESSAGE)
        return receipt or msgspec.json.encode({"channel": answer.channel, "ts": answer.ts}).decode()


def _sections(text: str) -> list[str]:
    """A section holds 3,000 characters, and a message 50 blocks. A digest may need many."""
    parts = []
    while len(text) > _SECTION:
        end = max(text.rfind("\n", 0, _SECTION), text.rfind(", ", 0, _SECTION)) + 1 or _SECTION
        parts.append(text[:end].strip())
        text = text[end:]
    return [*parts, text.strip()][:48]


def _payload(message: Message) -> dict[str, Any]:
    # Slack reads <...> as a mention or a link. Names go in plain_text blocks, and escaped besides.
    title, text = (escape(words, quote=False) for words in (message.title, message.text))
    blocks = [
        {"type": "header", "text": {"type": "plain_text", "text": title[:150], "emoji": False}},
        *(
            {"type": "section", "text": {"type": "plain_text", "text": part, "emoji": False}}
            for part in _sections(text)
        ),
    ]
    if message.link:
        link = f"<{escape(message.link, quote=False)}|Open in jumpwatch>"
        blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": link, "verbatim": True}})
    return {"text": title, "mrkdwn": False, "blocks": blocks, "unfurl_links": False}
