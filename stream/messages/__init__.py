"""Bars as JSON messages, in our form and the vendors'."""
