"""The review of 24 hours of two leads: real ones where the MIT-BIH records are at hand, and else the fixture repeated."""

import os
import re
import statistics
import struct
import time
from binascii import crc_hqx
from collections.abc import Iterator
from pathlib import Path

import wfdb
from holter import FOLDER_VARIABLE
from live import Terminal
from measure import Bench

FIXTURE = Path(__file__).parent.parent / "fixtures/holter.ecg"
HEADER_BYTES = 522
FRAME_BYTES = 4
# Keeps the repeats from lining up with the pages, which would leave nothing to draw.
SHORTENED_BYTES = 37 * FRAME_BYTES
DAY_S = 86_400
ROWS, COLUMNS = 48, 160
TRIES = 10
# A screen that has sent no wave for this long is complete.
SETTLED_S = 0.5
WAVE = re.compile(rb"\xe2[\xa0-\xa3]|\x1b\\")
ANSWERS = {b"\x1b[16t": b"\x1b[6;17;8t", b"\x1b[c": b"\x1b[?63c", b"\x1b[5n": b"\x1b[0n"}
PAGE_DOWN = b"\x1b[6~"


def write_day(path: Path) -> str:
    """Returns what the day is made of."""
    fixture = FIXTURE.read_bytes()
    header, samples, rate_hz, origin = bytearray(fixture[:HEADER_BYTES]), fixture[HEADER_BYTES:-SHORTENED_BYTES], 128, "the fixture"
    if FOLDER_VARIABLE in os.environ:
        names = sorted(Path(os.environ[FOLDER_VARIABLE]).glob("*.hea"))
        records = [wfdb.rdrecord(str(name.with_suffix(""))) for name in names]
        samples = b"".join((200 * record.p_signal).round().astype("<i2").tobytes() for record in records)
        rate_hz, origin = int(records[0].fs), f"{len(records)} records"
    length = DAY_S * rate_hz * FRAME_BYTES
    struct.pack_into("<i", header, 14, DAY_S * rate_hz)
    struct.pack_into("<h", header, 272, rate_hz)
    struct.pack_into("<H", header, 8, crc_hqx(header[10:], 0xFFFF))
    path.write_bytes(bytes(header) + (samples * (length // len(samples) + 1))[:length])
    return f"{origin} at {rate_hz} Hz"


def answer_s(terminal: Terminal, keys: bytes) -> float:
    """From a key to the last of the waves that it brings."""
    start_s = last_s = time.perf_counter()
    os.write(terminal.far_end, keys)
    tail = b""
    while time.perf_counter() - last_s < SETTLED_S:
        output = tail + terminal.read(0.05)
        if WAVE.search(output[len(tail) :]):
            last_s = time.perf_counter()
        for query, answer in ANSWERS.items():
            if query in output:
                os.write(terminal.far_end, answer)
                output = output.replace(query, b"")
        tail = output[-4:]
    return last_s - start_s


def timed(terminal: Terminal, keys: list[bytes]) -> str:
    times_s = [answer_s(terminal, keys[count % len(keys)]) for count in range(TRIES)]
    return f"{statistics.median(times_s):.3f} s (worst {max(times_s):.3f})"


def day(bench: Bench) -> Iterator[str]:
    origin = write_day(bench.folder / "day.ecg")
    cost = bench.run("analyze day.ecg --report day.html")
    yield f"24 h of two leads, from {origin}: the report has {(bench.folder / 'day.html').stat().st_size / 1e6:.2f} MB, after {cost}"
    for glyphs in ["braille", "sixel", "kitty"]:
        terminal = Terminal(bench, f"replay day.ecg --glyphs {glyphs} --review {glyphs}.json --from +12:00:00", ROWS, COLUMNS)
        start_s = time.perf_counter()
        terminal.wait_s(rb"REPLAY")
        os.write(terminal.far_end, b"".join(ANSWERS.values()) + b"9")
        terminal.wait_s(rb"Templates")
        opened_s = time.perf_counter() - start_s
        answer_s(terminal, ANSWERS[b"\x1b[5n"])
        strips = timed(terminal, [PAGE_DOWN])
        answer_s(terminal, b"xxxx")
        minutes = timed(terminal, [PAGE_DOWN])
        answer_s(terminal, b"\t")
        classing = timed(terminal, [b"V", b"N"])
        terminal.close()
        yield f"{glyphs} at {COLUMNS}x{ROWS}: open after {opened_s:.1f} s; a page {strips}, the longest page {minutes}; classing the largest template {classing}"
