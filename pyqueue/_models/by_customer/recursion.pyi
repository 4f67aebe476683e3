from pyqueue._typing import Floats

class Step:
    def place(self, block: int, servers: int, capacity: int, join: Floats, drop: float) -> None: ...
    def advance(
        self,
        before: Floats,
        after: Floats,
        found: Floats,
        dropped: Floats,
        base: int,
        lo: int,
        hi: int,
    ) -> tuple[int, int, int]: ...

class Stages(Step):
    def __init__(self, sweeps: int, arrival: float, service: float) -> None: ...

class Sweep(Step):
    def __init__(self, own: Floats, carried: Floats, scratch: Floats) -> None: ...

class Ticks(Step):
    def __init__(self, stay: Floats, down: Floats, weights: Floats, scratch: Floats) -> None: ...
