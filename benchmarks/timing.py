"""Timing our code beside a baseline, in processor time, so that other work on the machine matters little."""

import os
import time


def children_seconds():
    """The processor time of all the commands that have ended so far."""
    times = os.times()
    return times.children_user + times.children_system


class Race:
    def __init__(self, title):
        self.title, self.cases, self.seconds = title, 0, {"ours": 0.0, "baseline": 0.0}

    def _time(self, side, function, arguments):
        started = time.process_time()
        result = function(*arguments)
        self.seconds[side] += time.process_time() - started
        return result

    def ours(self, function, *arguments):
        self.cases += 1
        return self._time("ours", function, arguments)

    def baseline(self, function, *arguments):
        return self._time("baseline", function, arguments)

    def report(self):
        ours, baseline = self.seconds.values()
        print(
            f"{self.title}: {self.cases} cases, {ours:.3f} s against {baseline:.1f} s, {baseline / ours:.0f}×",
            flush=True,
        )
