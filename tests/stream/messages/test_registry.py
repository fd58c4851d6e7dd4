from stream.files.formats.message_parser import MessageParser
from stream.files.options import InputOptions

FRAME = b"\0\0\0\1\7"
BAR = '{"symbol": "A", "timestamp": "2024-03-04T15:00:00Z", "close": 10.5}'


def parse(*messages):
    return MessageParser(InputOptions()).parse(messages, "topic/0", range(len(messages)))


def test_framed_json_is_read():
    reading = parse(FRAME + BAR.encode(), BAR.encode(), FRAME + f" [{BAR}]".encode(), BAR.encode("utf-16-be"))
    assert reading.bars.close.tolist() == [10.5] * 4 and not reading.rejected


def test_avro_and_protobuf_are_named():
    avro, protobuf, cut, short = parse(FRAME + b"\2A\0", FRAME + b"\0\n\1A", FRAME + b'{"s', b"\0\0").rejected
    assert avro.reason.startswith("message is Avro") and "schema 263" in avro.reason
    assert protobuf.reason.startswith("message is Protobuf")
    assert "not valid JSON" in cut.reason and "not valid JSON" in short.reason
