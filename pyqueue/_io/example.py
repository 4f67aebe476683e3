"""The made-up day that ships with the package: invented counts, staffed by Erlang C."""

import os

EXAMPLE_PATH = os.path.join(os.path.dirname(__file__), "made_up_day.csv")
