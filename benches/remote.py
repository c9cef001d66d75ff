"""A screen at the end of a poor SSH link, and looking back in a long stay."""

import json
import math
import os
import re
import statistics
import subprocess
import threading
import time
import tty
from collections.abc import Iterator
from datetime import datetime

from measure import Bench
from ssh_rig import Site, Viewer

WAYS = {
    "ssh -t": ["ssh", "-t", "site", "bedside attach bed4"],
    "ssh -t and tmux": ["ssh", "-t", "site", "tmux -L bench new 'bedside attach bed4' \\; set destroy-unattached"],
    "attach ssh://": ["bedside", "attach", "ssh://site/bed4"],
}
SLOW_BYTES_PER_S = 900
SETTLING_S = 30
WATCHED_S = 150
TRIES = 10
WARD_BEDS = 6
STAY_S = 12 * 3600
ROWS_PER_S = 125
# Faster than this, the monitor would refuse the port as flooding.
MINUTE_SENT_IN_S = 0.2


class Bed:
    """A headless monitor, whose lines are kept with the times at which they came."""

    def __init__(self, bench: Bench, line: str, name: str = "bed4") -> None:
        self.process = bench.start(f"{line} --name {name} --headless", subprocess.PIPE)
        self.raised_s: list[float] = []
        self.last_line = ""
        self.reader = threading.Thread(target=self.read)
        self.reader.start()
        while not self.last_line:
            time.sleep(0.05)

    def read(self) -> None:
        for line in self.process.stdout or []:
            self.last_line = line.decode()
            message = json.loads(line)
            if message.get("kind") == "alarm" and message["change"] not in ["ended", "acknowledged"]:
                self.raised_s.append(time.time())

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
        self.reader.join()


def clock_age_s(viewer: Viewer) -> float:
    """The clock shows whole seconds, so this is up to one more than the picture's age."""
    shown = re.search(r"\d\d:\d\d:\d\d", viewer.row(0))
    if not shown:
        return math.inf
    now = datetime.now().astimezone()
    hour, minute, second = map(int, shown.group().split(":"))
    return (now - now.replace(hour=hour, minute=minute, second=second, microsecond=0)).total_seconds() % 86_400


def provoke(bench: Bench, bed: Bed, viewer: Viewer, ages_s: list[float], tags_s: list[int]) -> float:
    """Sets a limit that the patient is beyond. Returns the time from its alarm to its banner."""

    def shows(words: str) -> bool:
        ages_s.append(clock_age_s(viewer))
        tags_s.extend(int(seconds) for seconds in re.findall(r"(\d+) s LATE", viewer.row(1)))
        return words in viewer.row(1)

    def ask(words: str) -> None:
        asking = bench.start(f"bed bed4 {words}", subprocess.DEVNULL)
        viewer.wait_s(lambda: asking.poll() is not None)

    ask("limit heart_rate --low 50 --high 120")
    viewer.wait_s(lambda: shows("No alarms"))
    ask("limit heart_rate --low 30 --high 40")
    viewer.wait_s(lambda: shows("** "))
    return time.time() - bed.raised_s[-1]


def slow(bench: Bench) -> Iterator[str]:
    site = Site(bench)
    for way, command in WAYS.items():
        bed = Bed(bench, "demo --scenario healthy")
        site.relay.bytes_per_s = SLOW_BYTES_PER_S
        viewer = Viewer(command, site.environment)
        viewer.read_for(SETTLING_S)
        ages_s: list[float] = []
        tags_s: list[int] = []
        delays_s = []
        end_s = time.monotonic() + WATCHED_S
        while time.monotonic() < end_s:
            delays_s.append(provoke(bench, bed, viewer, ages_s, tags_s))
        waves = "not all waves" if "left out" in viewer.text() else "all waves"
        site.relay.bytes_per_s = None
        viewer.read_for(5)
        after = "not yet whole" if re.search("LATE|SLOW LINK", viewer.text()) else "whole"
        yield (
            f"{way} at {SLOW_BYTES_PER_S} bytes/s, with {waves}: the clock is at worst {max(ages_s):.1f} s old; "
            f"the LATE tag shows for {100 * len(tags_s) / len(ages_s):.0f} % of the time, and says at most {max(tags_s, default=0)} s; "
            f"{len(delays_s)} alarms show in {statistics.median(delays_s):.2f} s (worst {max(delays_s):.2f}); 5 s after the link recovers it is {after}"
        )
        viewer.close()
        bed.close()
    site.close()


def opened(bench: Bench) -> Iterator[str]:
    """A station has one bed's screen open on a slow link, while another bed alarms."""
    site = Site(bench)
    beds = [Bed(bench, "demo --scenario healthy", f"bed{number}") for number in range(1, WARD_BEDS + 1)]
    site.relay.bytes_per_s = SLOW_BYTES_PER_S
    viewer = Viewer(["bedside", "station", "ssh://site"], site.environment)
    viewer.wait_s(lambda: f"No alarms in {WARD_BEDS} beds" in viewer.text())
    viewer.press("\r")
    opening_s = viewer.wait_s(lambda: "Heart bpm" in viewer.text())
    delays_s = []
    troubles = set()

    def shows(words: str) -> bool:
        troubles.update(re.findall("no contact|NO PICTURE|Site site lost", viewer.text()))
        return words in viewer.row(0)

    end_s = time.monotonic() + WATCHED_S
    while time.monotonic() < end_s:
        for limits, words in [("--low 50 --high 120", "No alarms"), ("--low 30 --high 40", "** ")]:
            bench.start(f"bed bed4 limit heart_rate {limits}", subprocess.DEVNULL).wait()
            viewer.wait_s(lambda words=words: shows(words))  # type: ignore[misc]
        delays_s.append(time.time() - beds[3].raised_s[-1])
    yield (
        f"a station of {WARD_BEDS} beds at {SLOW_BYTES_PER_S} bytes/s opens one in {opening_s:.1f} s; "
        f"{len(delays_s)} alarms of another show in {statistics.median(delays_s):.2f} s (worst {max(delays_s):.2f}); "
        f"false troubles: {', '.join(sorted(troubles)) or 'none'}"
    )
    viewer.close()
    for bed in beds:
        bed.close()
    site.close()


def time_keys(viewer: Viewer) -> list[float]:
    times_s = []
    for count in range(TRIES):
        viewer.read_for(1 + count / TRIES)
        for key, words in [("2", "Trends,"), ("1", "Heart bpm")]:
            viewer.press(key)
            times_s.append(viewer.wait_s(lambda words=words: words in viewer.text()))  # type: ignore[misc]
            viewer.read_for(1)
    return times_s


def distant(bench: Bench) -> Iterator[str]:
    site, bed = Site(bench), Bed(bench, "demo --scenario healthy")
    site.relay.delay_s = 0.3
    for way, command in WAYS.items():
        viewer = Viewer(command, site.environment)
        viewer.read_for(15)
        times_s = time_keys(viewer)
        yield f"{way} at 300 ms each way: a key brings its view in {statistics.median(times_s):.2f} s (worst {max(times_s):.2f})"
        viewer.close()
    bed.close()
    site.close()


def time_stall(site: Site, viewer: Viewer, number: str, stall_s: float) -> str:
    viewer.wait_s(lambda: number in viewer.text())
    viewer.read_for(3)
    bells = viewer.screen.bells
    site.relay.is_running.clear()
    rung_s = viewer.wait_s(lambda: viewer.screen.bells > bells and number not in viewer.text())
    viewer.read_for(stall_s - rung_s)
    site.relay.is_running.set()
    back_s = viewer.wait_s(lambda: number in viewer.text())
    return f"stalled for {stall_s} s, it blanks and rings after {rung_s:.1f} s, and is back {back_s:.1f} s after the link"


def stalled(bench: Bench) -> Iterator[str]:
    site, bed = Site(bench), Bed(bench, "demo --scenario healthy")
    for line, number in [("attach ssh://site/bed4", "Heart bpm"), ("station ssh://site", "No alarms in 1 bed")]:
        viewer = Viewer(["bedside", *line.split()], site.environment)
        for rate in [None, SLOW_BYTES_PER_S]:
            site.relay.bytes_per_s = rate
            for stall_s in [6, 60]:
                yield f"{line}{f' at {rate} bytes/s' if rate else ''}: {time_stall(site, viewer, number, stall_s)}"
        site.relay.bytes_per_s = None
        viewer.close()
    bed.close()
    site.close()


def ecg_rows(first: int, count: int) -> bytes:
    def row(number: int) -> str:
        since_beat_s = number / ROWS_PER_S % 0.84
        mv = math.exp(-(((since_beat_s - 0.2) / 0.015) ** 2)) + 0.25 * math.exp(-(((since_beat_s - 0.45) / 0.05) ** 2))
        return f"{number / ROWS_PER_S:.3f},{mv:.3f}\n"

    return "".join(map(row, range(first, first + count))).encode()


def look_back(bench: Bench) -> Iterator[str]:
    """A board with its own clock sends 12 hours in three minutes, and then goes on in real time."""
    device, port = os.openpty()
    tty.setraw(port)
    bed = Bed(bench, f"monitor {os.ttyname(port)} --device text --record-dir stays")
    with open(device, "wb", closefd=False) as board:
        board.write(b"time_s,ecg_mv\n")
        for minute in range(STAY_S // 60):
            board.write(ecg_rows(60 * minute * ROWS_PER_S, 60 * ROWS_PER_S))
            time.sleep(MINUTE_SENT_IN_S)
    is_done = threading.Event()

    def send_live() -> None:
        start_s, sent = time.monotonic(), 0
        while not is_done.wait(0.04):
            due = int((time.monotonic() - start_s) * ROWS_PER_S)
            os.write(device, ecg_rows(STAY_S * ROWS_PER_S + sent, due - sent))
            sent = due

    sender = threading.Thread(target=send_live)
    sender.start()
    viewer = Viewer([str(bench.binary), "attach", "bed4"], os.environ | {"BEDSIDE_RUNTIME_DIR": str(bench.folder), "LC_ALL": "C.UTF-8"})
    viewer.read_for(5)
    times_s = []
    for count in range(TRIES):
        viewer.press(f"t-{count + 1}:{5 * count:02}:00")
        viewer.read_for(0.5)
        viewer.press("\r")
        times_s.append(viewer.wait_s(lambda: "then:" in viewer.row(47) and "LOOKING" in viewer.row(0) and "no wave" not in viewer.text()))
        viewer.press("\x1b")
        viewer.read_for(0.5)
    viewer.close()
    bed.close()
    is_done.set()
    sender.join()
    summary = json.loads(bed.last_line)
    missing_s = sum(signal["missing_s"] for signal in summary["signals"])
    yield f"in a stay of {summary['duration_s'] / 3600:.1f} h, the waves come in {statistics.median(times_s):.3f} s (worst {max(times_s):.3f}), and {missing_s:.2f} s of signal are missing"
