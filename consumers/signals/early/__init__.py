"""The test on one-minute bars that raises early alerts, for tickers and for scopes alike."""
