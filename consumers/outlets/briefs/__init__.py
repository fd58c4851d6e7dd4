"""The two briefs of a trading day: one before the open, and one after the close."""
