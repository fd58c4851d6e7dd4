"""Tests for jumps that many tickers share."""
