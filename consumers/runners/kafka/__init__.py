"""The stages and the desk as Kafka roles."""
