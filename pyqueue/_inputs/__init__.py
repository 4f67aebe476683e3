"""Distributions, functions of time and initial states."""
