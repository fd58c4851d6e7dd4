"""Takes a message out of the framing of Confluent's schema registry: a zero byte and the schema's id."""

from stream.messages.decoding import Refused

_FRAME_BYTES = 5


def unframed(message: bytes | None) -> bytes | None:
    """The JSON inside a frame. Any message without a frame is given back as it is."""
    if not message or message[0] or len(message) <= _FRAME_BYTES:
        return message
    if message[1:3] in (b"{\0", b"[\0"):  # JSON in UTF-16
        return message
    body = message[_FRAME_BYTES:]
    if body.lstrip()[:1] in (b"{", b"["):
        return body
    # Protobuf's frame goes on with the message's place in its schema: 0 for the first. Avro has no mark, and
    # starts with 0 only if its first field is empty.
    kind = "Protobuf" if body[0] == 0 else "Avro (or Protobuf)"
    schema = int.from_bytes(message[1:_FRAME_BYTES], "big")
    raise Refused(f"message is {kind} with schema {schema} of a schema registry: only JSON is read")
