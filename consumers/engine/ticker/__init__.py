"""The ticker stage: everything that needs only a ticker's own past."""
