"""Warns when the bars contradict what the user said about them."""
