"""Every comparison. To add a topic, write a file like these and list it here."""

from benchmarks import command, exponential, general, priority, staffing

_TOPICS = [exponential, general, priority, staffing, command]

CASES = {name: case for topic in _TOPICS for name, case in topic.CASES.items()}
TARGETS = [target for topic in _TOPICS for target in topic.TARGETS]
# The CPU seconds that a paper reports, and where.
HISTORICAL = {name: x for topic in _TOPICS for name, x in getattr(topic, "HISTORICAL", {}).items()}
