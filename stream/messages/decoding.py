"""Decodes one JSON message, within the limits on its size and depth."""

import json
import re
from itertools import accumulate
from typing import Any

import msgspec

from stream.limits import MAX_NESTING

_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]++', re.S)


class Refused(Exception):
    """A message is not JSON within the limits."""


def decode_message(message: bytes | None, limit: int) -> Any:
    if not message:
        raise Refused("message is empty")
    if len(message) > limit:
        raise Refused(f"message is larger than {limit >> 20} MiB")
    if message.count(b"[") + message.count(b"{") > MAX_NESTING:
        steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_BRACKETS.sub(b"", message))
        if any(depth > MAX_NESTING for depth in accumulate(steps)):
            raise Refused(f"message is nested more than {MAX_NESTING} deep")
    try:
        return msgspec.json.decode(message)
    except (ValueError, msgspec.DecodeError):
        try:
            return json.loads(message)  # takes the NaN that Python writes, and a byte-order mark
        except (ValueError, RecursionError):
            raise Refused("message is not valid JSON: it may be cut off") from None
