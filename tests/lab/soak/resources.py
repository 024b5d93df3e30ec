"""What each process holds after every round, and whether that stays flat."""
import os
import re
from collections import defaultdict
from pathlib import Path
from statistics import median_low

ROUNDS_MIN = 30  # a shorter life is all warm-up

# How far the last third of a life may lie above its middle third. docs/soak.md says why.
ALLOWANCES = {"resident_kib": 1024, "data_kib": 512, "descriptors": 1}


def measure(pid):
    status = dict(re.findall(r"(\w+):\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text()))
    return {"resident_kib": int(status["VmRSS"]), "data_kib": int(status["VmData"]),
            "descriptors": len(os.listdir(f"/proc/{pid}/fd"))}


class Resources:
    def __init__(self):
        self.lives = defaultdict(list)

    def sample(self, name, pid):
        self.lives[f"{name} (process {pid})"].append(measure(pid))

    def trends(self):
        """(process, rounds, measure, the median of each third), of each life that is judged."""
        for process, samples in self.lives.items():
            rounds = len(samples)
            for what in ALLOWANCES if rounds >= ROUNDS_MIN else ():
                values = [sample[what] for sample in samples]
                yield process, rounds, what, [
                    median_low(values[rounds * third // 3:rounds * (third + 1) // 3])
                    for third in range(3)]

    def growth(self):
        return [f"flat: {what} of {process} grew from {middle} to {last}"
                for process, _, what, (_, middle, last) in self.trends()
                if last - middle > ALLOWANCES[what]]
