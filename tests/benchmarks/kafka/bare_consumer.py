"""The baseline: a consumer that only calls json.loads. It prints the time after every `count` bars."""

import json
import sys
import time

from kafka import KafkaConsumer

if __name__ == "__main__":
    address, topic, count, rounds = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
    consumer = KafkaConsumer(
        topic, bootstrap_servers=address, auto_offset_reset="earliest", max_poll_records=20_000
    )
    seen = 0
    for done in range(1, rounds + 1):
        while seen < done * count:
            for records in consumer.poll(100).values():
                for record in records:
                    json.loads(record.value)
                seen += len(records)
        print(time.time(), flush=True)
