"""Slow, plain reference solvers. Nothing here imports pyqueue, so they share none of its faults."""
