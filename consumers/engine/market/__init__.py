"""The market stage: everything that looks across tickers."""
