"""Runs the binary, and measures its time and memory."""
import os
import resource
import subprocess
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# The best of this many runs counts, which leaves out other work on the machine.
RUNS = 3
# A shared machine changes its speed from one second to the next, so a peer is raced this many times.
ROUNDS = 7
MEMORY_POLL_S = 0.005


@dataclass
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float
    last_line: str

    def __str__(self) -> str:
        return f"{self.cpu_s:.2f} s of CPU, {self.wall_s:.2f} s in all, {self.peak_mb:.0f} MB"


def peak_mb(pid: int) -> float:
    """The process's own peak. What `wait4` gives includes the Python that it was forked from."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), 0.0)


@dataclass
class Bench:
    binary: Path
    folder: Path

    def start(self, line: str, stream: int, errors: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
        environment = os.environ | {"BEDSIDE_RUNTIME_DIR": str(self.folder), "BEDSIDE_STATE_DIR": str(self.folder), "LC_ALL": "C.UTF-8"}
        command = [str(self.binary), *line.split()]
        return subprocess.Popen(command, cwd=self.folder, env=environment, stdin=stream, stdout=stream, stderr=errors)

    def run(self, line: str) -> Cost:
        output, peak = self.folder / "output", 0.0
        with output.open("w+b") as stream:
            start_s, process = time.perf_counter(), self.start(line, stream.fileno())
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                peak = max(peak, peak_mb(process.pid))
                time.sleep(MEMORY_POLL_S)
            wall_s = time.perf_counter() - start_s
        if ended[1] != 0:
            raise RuntimeError(f"`bedside {line}` failed")
        with output.open() as lines:
            last_line = "".join(deque(lines, maxlen=1)).rstrip()
        return Cost(ended[2].ru_utime + ended[2].ru_stime, wall_s, peak, last_line)

    def best(self, line: str) -> Cost:
        return min((self.run(line) for _ in range(RUNS)), key=lambda cost: cost.cpu_s)


Part = Callable[[Bench], Iterator[str]]


def used_cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_cpu_s(work: Callable[[], Result]) -> tuple[float, Result]:
    """A peer's time, in this process and in any that it runs."""
    times_s = []
    for _ in range(RUNS):
        start_s = used_cpu_s()
        result = work()
        times_s.append(used_cpu_s() - start_s)
    return min(times_s), result


@dataclass
class Race:
    """The round with the median ratio, and the ratios of all rounds in order."""

    ours: Cost
    peer_s: float
    ratios: list[float]

    def __str__(self) -> str:
        return f"{self.peer_s:.2f} s of CPU; {self.peer_s / self.ours.cpu_s:.2f}x ({self.ratios[0]:.2f} to {self.ratios[-1]:.2f})"


def race(bench: Bench, line: str, peer: Callable[[], Result]) -> tuple[Race, Result]:
    rounds = []
    for _ in range(ROUNDS):
        ours, (peer_s, result) = bench.best(line), best_cpu_s(peer)
        rounds.append((peer_s / ours.cpu_s, ours, peer_s))
    rounds.sort(key=lambda outcome: outcome[0])
    _, ours, peer_s = rounds[ROUNDS // 2]
    return Race(ours, peer_s, [ratio for ratio, _, _ in rounds]), result
