"""The registered signals' events, as every outlet sees them."""
