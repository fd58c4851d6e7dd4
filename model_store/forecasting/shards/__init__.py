"""The tickers' histories, in parts that may live in other processes."""
