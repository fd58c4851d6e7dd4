"""What drives the engine and commits its results: on a local store, or as roles on Kafka."""
