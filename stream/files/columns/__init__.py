"""From cells to bars: which column is which, and how its numbers and times are written."""
