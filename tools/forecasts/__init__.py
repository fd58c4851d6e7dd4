"""Fits the forecasts' built-in constants on the real market data."""
