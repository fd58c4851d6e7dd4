"""The early test: each one-minute bar is judged as it arrives."""
