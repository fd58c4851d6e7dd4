"""Tables, the journal and checkpoints, on disk and in Kafka."""
