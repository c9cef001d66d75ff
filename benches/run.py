#!/usr/bin/env python3
"""Measure bedside beside its peers, on simulated data. Linux only.

usage: benches/run.py [--bin PATH] [PART...]

Needs `cargo build --release`, `pip install numpy pandas pyte scipy sleepecg wfdb`, Mosquitto with its clients, OpenSSH and tmux.
"""
import argparse
import tempfile
from pathlib import Path

import feed
import holter
import live
import offline
import remote
import review
import ward
from measure import Bench, Part

PARTS: dict[str, Part] = {
    "ecg": offline.ecg,
    "holter": holter.real_ecg,
    "review": review.day,
    "venturi": offline.venturi,
    "week": offline.week,
    "screen": live.screen,
    "latency": live.latency,
    "seek": live.seek,
    "slow": remote.slow,
    "distant": remote.distant,
    "stalled": remote.stalled,
    "opened": remote.opened,
    "back": remote.look_back,
    "soak": offline.soak,
    "station": ward.station,
    "site": ward.site,
    "feed": feed.ward,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure bedside beside its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--bin", type=Path, default=Path(__file__).parent.parent / "target/release/bedside")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in options.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS[name](Bench(options.bin.resolve(), Path(folder))):
                print(f"{name:8} {line}", flush=True)


if __name__ == "__main__":
    main()
