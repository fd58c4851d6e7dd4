"""A jump of the market or of a sector, as each interval closes and again at the close."""
