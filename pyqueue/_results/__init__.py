"""Measures from distributions."""
