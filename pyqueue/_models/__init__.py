"""Models: each says what can happen, and holds no numerics over time."""
