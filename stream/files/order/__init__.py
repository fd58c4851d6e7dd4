"""Sorts bars by time, and merges sorted pieces."""
