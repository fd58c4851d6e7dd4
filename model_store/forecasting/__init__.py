"""The running forecaster: history, refits, versions, pins and scores."""
