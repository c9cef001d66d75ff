"""A ward that is read from one HL7 feed, and charted to an HL7 receiver."""

import json
import os
import socket
import statistics
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from measure import Bench, peak_mb

BEDS = 32
WATCHED_S = 120
FRAME_END = b"\x1c\r"
# The simulator sends a message of numbers and one of waves each second.
MESSAGES_PER_S = 2


def receive_alarms(connection: socket.socket, arrivals: dict[str, list[float]]) -> None:
    """Acknowledges every message, and notes for each bed when an alarm began."""
    unread = b""
    while piece := connection.recv(65536):
        *messages, unread = (unread + piece).split(FRAME_END)
        for message in messages:
            if b"|start|" in message:
                bed = message.split(b"PV1||I|^^")[1].split(b"\r")[0].decode()
                arrivals[bed].append(time.time())
            number = message.split(b"|")[9]
            connection.sendall(b"\x0bMSH|^~\\&|\rMSA|CA|" + number + b"\r" + FRAME_END)


def accept_beds(receiver: socket.socket, arrivals: dict[str, list[float]]) -> None:
    for _ in range(BEDS):
        connection, _ = receiver.accept()
        threading.Thread(target=receive_alarms, args=(connection, arrivals), daemon=True).start()


def discard_answers(connection: socket.socket) -> None:
    while connection.recv(65536):
        pass


def play(connection: socket.socket, capture: bytes) -> None:
    messages = [message + FRAME_END for message in capture.split(FRAME_END)[:-1]]
    threading.Thread(target=discard_answers, args=(connection,), daemon=True).start()
    start_s = time.monotonic()
    for second in range(WATCHED_S):
        time.sleep(max(0.0, start_s + second - time.monotonic()))
        of_one_bed = b"".join(messages[MESSAGES_PER_S * second : MESSAGES_PER_S * (second + 1)])
        for bed in range(1, BEDS + 1):
            connection.sendall(of_one_bed.replace(b"^^bed1\r", f"^^bed{bed}\r".encode()))


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def delays_s(output: Path, arrivals: dict[str, list[float]]) -> list[float]:
    raised: dict[str, list[float]] = defaultdict(list)
    for line in map(json.loads, output.read_text().splitlines()):
        if line["change"] == "raised" and line["bed"]:
            raised[line["bed"]].append(datetime.fromisoformat(line["utc"]).timestamp())
    return [
        arrived - began for bed in raised for began, arrived in zip(raised[bed], arrivals[bed], strict=True)
    ]


def ward(bench: Bench) -> Iterator[str]:
    bench.run(f"simulate --device hl7 --scenario apnea --seconds {WATCHED_S + 1} --to capture")
    arrivals: dict[str, list[float]] = defaultdict(list)
    output = bench.folder / "alarms"
    with (
        socket.create_server(("127.0.0.1", 0)) as sender,
        socket.create_server(("127.0.0.1", 0), backlog=BEDS) as receiver,
        output.open("w+b") as stream,
    ):
        threading.Thread(target=accept_beds, args=(receiver, arrivals), daemon=True).start()
        port = f"tcp://127.0.0.1:{sender.getsockname()[1]} --device hl7 --every-bed"
        chart = f"--hl7 mllp://127.0.0.1:{receiver.getsockname()[1]}"
        process = bench.start(f"monitor {port} {chart} --headless", stream.fileno())
        try:
            connection, _ = sender.accept()
            play(connection, (bench.folder / "capture").read_bytes())
            share, memory_mb = cpu_s(process.pid) / WATCHED_S, peak_mb(process.pid)
        finally:
            process.terminate()
            process.wait()
    yield f"{BEDS} beds with three waves each: {share:.1%} of a core, {memory_mb:.0f} MB"
    delays = delays_s(output, arrivals)
    median_s = statistics.median(delays)
    yield f"{len(delays)} alarms reach the receiver in {median_s:.2f} s at the median, {max(delays):.2f} s at worst"
