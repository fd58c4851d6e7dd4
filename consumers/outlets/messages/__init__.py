"""Alert delivery: rules, one message for one move, and a durable queue for each receiver."""
