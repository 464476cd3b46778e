"""A model for workers. Each of them imports this file, so it imports nothing slow."""

import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Model:
    """Has some trouble in one run, and leaves a mark for each run that it finishes."""

    marks: Path
    trouble: str
    caller: int
    bad_point: list[float]

    def __call__(self, a, b):
        trouble = self.trouble if [a, b] == self.bad_point else ""
        if trouble == "NaN":
            return float("nan")
        if trouble == "exception":
            raise KeyError("no such soil")
        if trouble == "sys.exit":
            sys.exit(0)
        if trouble == "crash":
            os._exit(3)
        if trouble == "time-out":
            time.sleep(60)
        if trouble == "Ctrl-C":
            os.kill(self.caller, signal.SIGINT)
            time.sleep(0.2)
        with (self.marks / f"{a!r} {b!r}").open("a") as file:
            file.write(".")
        return a + 2 * b
