"""The screen, on a pseudo-terminal."""
import contextlib
import fcntl
import os
import random
import re
import select
import statistics
import struct
import termios
import time
import tty
from collections.abc import Iterator
from pathlib import Path

from measure import Bench

ROWS, COLUMNS = 40, 120
WATCHED_S = 60


class Terminal:
    def __init__(self, bench: Bench, line: str, rows: int = ROWS, columns: int = COLUMNS) -> None:
        self.far_end, near_end = os.openpty()
        fcntl.ioctl(self.far_end, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self.process = bench.start(line, near_end)
        os.close(near_end)

    def read(self, wait_s: float) -> bytes:
        return os.read(self.far_end, 1 << 16) if select.select([self.far_end], [], [], max(wait_s, 0))[0] else b""

    def read_for(self, duration_s: float) -> bytes:
        end_s, output = time.perf_counter() + duration_s, b""
        while (left_s := end_s - time.perf_counter()) > 0:
            output += self.read(left_s)
        return output

    def wait_s(self, pattern: bytes) -> float:
        """How long it takes for something that matches to be written."""
        start_s, output = time.perf_counter(), b""
        while not re.search(pattern, output):
            output += self.read(1)
            if time.perf_counter() - start_s > 120:
                raise TimeoutError(f"the screen never showed {pattern!r}")
        return time.perf_counter() - start_s

    def thread_files(self, name: str) -> list[str]:
        texts = []
        for path in Path(f"/proc/{self.process.pid}/task").glob(f"*/{name}"):
            with contextlib.suppress(OSError):  # The thread has just ended.
                texts.append(path.read_text().strip())
        return texts

    def cpu_s(self) -> float:
        return sum(int(text.split()[0]) for text in self.thread_files("schedstat")) / 1e9

    def close(self) -> None:
        os.close(self.far_end)
        self.process.wait()


def screen(bench: Bench) -> Iterator[str]:
    for line in ["demo", "demo --low-bandwidth"]:
        terminal = Terminal(bench, line)
        written = len(terminal.read_for(WATCHED_S))
        yield f"{line} at {COLUMNS}x{ROWS}: {100 * terminal.cpu_s() / WATCHED_S:.2f} % of a core, {written / WATCHED_S:.0f} bytes/s"
        terminal.close()


def latency(bench: Bench) -> Iterator[str]:
    """A flat trace jumps, and the clock runs until a full column of dots is drawn."""
    device, port = os.openpty()
    tty.setraw(port)
    terminal, delays_s = Terminal(bench, f"monitor {os.ttyname(port)} --device venturi --apnea-seconds 120"), []
    start_s, jump_row, sent_s = time.perf_counter(), 300, None
    for row in range(2800):
        is_jump = row == jump_row
        os.write(device, f"{row / 100:.2f},{4990 if is_jump else 5000},5000,1638,5000,5000,1638\n".encode())
        if is_jump:
            sent_s, jump_row = time.perf_counter(), row + random.Random(row).randrange(80, 110)
        while (left_s := start_s + (row + 1) / 100 - time.perf_counter()) > 0:
            if re.search("[⡇⢸⣿]", terminal.read(left_s).decode(errors="ignore")) and sent_s is not None:
                delays_s.append(time.perf_counter() - sent_s)
                sent_s = None
    core_pct = 100 * terminal.cpu_s() / (time.perf_counter() - start_s)
    terminal.close()
    yield f"one port with 100 lines a second: {core_pct:.2f} % of a core"
    yield f"port to screen: median {1000 * statistics.median(delays_s):.0f} ms, worst {1000 * max(delays_s):.0f} ms of {len(delays_s)}"


def seek(bench: Bench) -> Iterator[str]:
    bench.run("demo --headless --unpaced --seconds 28800 --record night.mcap")
    size_mb = (bench.folder / "night.mcap").stat().st_size / 1e6
    start_s, terminal = time.perf_counter(), Terminal(bench, "replay night.mcap")
    first_s = terminal.wait_s(rb"REPLAY")
    while "index" in terminal.thread_files("comm"):
        terminal.read_for(0.1)
    indexing_s = time.perf_counter() - start_s
    os.write(terminal.far_end, b" ")
    seeks_s = []
    # Each target is within an apnea, and the start has none, so the alarm line shows the arrival.
    for cycle in random.Random(1).sample(range(1, 119), 12):
        os.write(terminal.far_end, b"\x1b[H")
        terminal.read_for(0.4)
        os.write(terminal.far_end, f"t{240 * cycle + 100}\r".encode())
        seeks_s.append(terminal.wait_s(rb"APNEA"))
    terminal.close()
    yield f"8 h recording of every demo signal: {size_mb:.0f} MB, first picture {first_s:.2f} s, indexed in {indexing_s:.0f} s"
    yield f"seek: median {statistics.median(seeks_s):.3f} s, worst {max(seeks_s):.3f} s"
