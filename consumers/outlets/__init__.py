"""Where the engine's updates go: the desk, alerts, metrics, the terminal and the report."""
