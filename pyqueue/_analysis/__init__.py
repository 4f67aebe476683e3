"""Questions answered with a model: how a roster fares against a day of demand."""
