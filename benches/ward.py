"""A station and simulated beds, through Mosquitto on loopback."""
import contextlib
import getpass
import json
import re
import socket
import statistics
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pyte

from live import Terminal
from measure import Bench, peak_mb

ROWS, COLUMNS, TILE_ROWS, TILE_COLUMNS, FIRST_TILE_ROW, TILES_ACROSS = 60, 200, 7, 25, 3, 8
WATCHED_S = 120
# What MQTT adds to a message and its topic, at most.
PACKET_BYTES = 8
STATION_KINDS = ("bed_lost", "duplicate_bed", "overrun")

Line = dict[str, Any]


@contextlib.contextmanager
def running(process: subprocess.Popen[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def make_certificates(folder: Path) -> str:
    """Returns the broker's settings for them."""
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost"
    for name, signing in [("ca", ""), ("broker", signed)]:
        line = f"{request} {signing} -subj /CN={name} -keyout {name}.key -out {name}.crt"
        subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    return f"certfile {folder}/broker.crt\nkeyfile {folder}/broker.key\n"


@contextlib.contextmanager
def broker(bench: Bench, is_encrypted: bool = False) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = bench.folder / "mosquitto.conf"
    tls = make_certificates(bench.folder) if is_encrypted else ""
    settings.write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n{tls}")
    with running(subprocess.Popen(["mosquitto", "-c", settings], stderr=subprocess.DEVNULL)):
        time.sleep(1)
        yield port


def start(bench: Bench, line: str, output: Path) -> subprocess.Popen[bytes]:
    with output.open("w+b") as stream:
        return bench.start(line, stream.fileno())


def read_lines(path: Path) -> list[Line]:
    return [json.loads(line) for line in path.read_text().splitlines()]


def apneas_shown(writes: list[tuple[float, bytes]]) -> dict[str, list[float]]:
    """For each bed, the times at which its tile began to show an apnea that goes on."""
    screen = pyte.Screen(COLUMNS, ROWS)
    stream, starts, showing = pyte.ByteStream(screen), {}, set()
    for time_s, data in writes:
        stream.feed(data)
        for place in range(TILES_ACROSS**2):
            bed, (down, across) = f"bed{place + 1}", divmod(place, TILES_ACROSS)
            row = screen.buffer[FIRST_TILE_ROW + (down + 1) * TILE_ROWS - 1]
            text = "".join(row[across * TILE_COLUMNS + column].data for column in range(TILE_COLUMNS))
            if not re.search(r"APNEA \d+ s ", text):
                showing.discard(bed)
            elif bed not in showing:
                showing.add(bed)
                starts.setdefault(bed, []).append(time_s)
    return starts


def station(bench: Bench) -> Iterator[str]:
    """Every patient has sleep apnea. The clock runs from the moment of the alarm at its bed."""
    beds, traffic, writes = bench.folder / "beds", bench.folder / "traffic", []
    with broker(bench, is_encrypted=True) as port, traffic.open("w") as sizes:
        terminal = Terminal(bench, f"station mqtts://localhost:{port} --ca-file ca.crt", ROWS, COLUMNS)
        listen = ["mosquitto_sub", "-h", "localhost", "--cafile", str(bench.folder / "ca.crt"), "-p", str(port), "-t", "#", "-F", "%t %l"]
        line = f"demo --beds {TILES_ACROSS**2} --scenario apnea --headless --publish mqtts://localhost:{port} --ca-file ca.crt"
        with running(subprocess.Popen(listen, stdout=sizes)), running(start(bench, line, beds)):
            end_s = time.time() + WATCHED_S
            while time.time() < end_s:
                if data := terminal.read(0.1):
                    writes.append((time.time(), data))
            cpu_s, memory_mb = terminal.cpu_s(), peak_mb(terminal.process.pid)
        terminal.close()
    shown, delays_s = apneas_shown(writes), []
    for change in read_lines(beds):
        raised_s = datetime.fromisoformat(change["utc"]).timestamp()
        if (change["change"], change["alarm"]["kind"]) == ("raised", "apnea") and raised_s < end_s - 2:
            delays_s.append(min((at_s - raised_s for at_s in shown.get(change["bed"], []) if at_s > raised_s - 1), default=WATCHED_S))
    sent: Counter[str] = Counter()
    for topic, size in map(str.split, traffic.read_text().splitlines()):
        sent[topic.split("/")[1]] += len(topic) + int(size) + PACKET_BYTES
    p99_s = statistics.quantiles(delays_s, n=100, method="inclusive")[-1]
    yield f"64 beds over TLS, alarm to screen: median {statistics.median(delays_s):.2f} s, 99th percentile {p99_s:.2f} s, of {len(delays_s)}"
    yield f"the station at {COLUMNS}x{ROWS}: {100 * cpu_s / WATCHED_S:.1f} % of a core, {memory_mb:.0f} MB"
    yield f"a bed sends {statistics.mean(sent.values()) / WATCHED_S:.0f} bytes/s, and the busiest {max(sent.values()) / WATCHED_S:.0f}"


def site(bench: Bench) -> Iterator[str]:
    """The beds' own list of changes, which never passes the broker, is held against the station's."""
    beds, heard = bench.folder / "beds", bench.folder / "heard"
    with broker(bench) as port, running(start(bench, f"station mqtt://127.0.0.1:{port} --headless", heard)) as process:
        line = f"demo --beds 500 --scenario apnea --headless --publish mqtt://127.0.0.1:{port} --seconds {WATCHED_S}"
        start(bench, line, beds).wait()
        time.sleep(2)
        ticks = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
        cpu_s, memory_mb = sum(map(int, ticks)) / 100, peak_mb(process.pid)
    # The simulated ward prints its own station's alarms too, and those that were active when that started.
    changes = [line for line in read_lines(beds) if line["alarm"]["kind"] not in STATION_KINDS and line["sequence"] > 0]
    made, got = ([(line["run"], line["sequence"]) for line in lines] for lines in (changes, read_lines(heard)))
    known = set(got)
    gaps = sum(sequence > 1 and (run, sequence - 1) not in known for run, sequence in known)
    links = sum(line["alarm"]["kind"] in ("bed_lost", "broker_lost") and line["change"] == "raised" for line in read_lines(heard))
    yield f"500 beds: {len(set(made) - known)} of {len(made)} alarm changes lost, {gaps} gaps, {len(got) - len(known)} repeated"
    yield f"links that were lost for a while: {links}"
    yield f"the headless station: {100 * cpu_s / WATCHED_S:.1f} % of a core, {memory_mb:.0f} MB"
