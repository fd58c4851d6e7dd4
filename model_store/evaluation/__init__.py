"""Looking back over daily measures: fits with standard errors, and backtests."""
