"""Minute bars from trades and forming candles."""
