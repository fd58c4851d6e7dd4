"""A jump of the market or of a sector, found as its minute ends."""
