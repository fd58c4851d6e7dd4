"""Decides which messages each receiver gets."""
