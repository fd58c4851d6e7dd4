"""Tests for jumps in one ticker, and the detectors that run them on a stream."""
