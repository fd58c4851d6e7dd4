"""The default preset, which learns each ticker's volatility and time-of-day pattern."""
