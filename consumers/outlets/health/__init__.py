"""Whether the monitor can see the market, and telling people when it cannot."""
