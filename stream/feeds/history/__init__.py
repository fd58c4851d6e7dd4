"""Past bars from a vendor."""
