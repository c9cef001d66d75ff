"""Real Holter records, from a folder of WFDB files such as the MIT-BIH Arrhythmia Database."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path

import sleepecg
import wfdb
from measure import Bench, best_cpu_s

FOLDER_VARIABLE = "BEDSIDE_MITDB"
ROUNDS = 3


def real_ecg(bench: Bench) -> Iterator[str]:
    if FOLDER_VARIABLE not in os.environ:
        yield f"skipped, because {FOLDER_VARIABLE} names no folder of records"
        return
    headers = sorted(Path(os.environ[FOLDER_VARIABLE]).resolve().glob("*.hea"))
    records = [wfdb.rdrecord(str(header.with_suffix(""))) for header in headers]
    first_leads = [(record.p_signal[:, 0].copy(), record.fs) for record in records]

    def detect() -> int:
        return sum(len(sleepecg.detect_heartbeats(lead, rate_hz, backend="c")) for lead, rate_hz in first_leads)

    ours_s: list[float] = []
    ratios: list[float] = []
    for _ in range(ROUNDS):
        ours_s.append(bench.best(f"analyze --each --csv {' '.join(map(str, headers))}").cpu_s)
        peer_s, _ = best_cpu_s(detect)
        ratios.append(peer_s / ours_s[-1])
    hours = sum(record.sig_len / record.fs for record in records) / 3600
    leads = max(record.n_sig for record in records)
    yield f"{hours:.0f} h of {leads} leads: {statistics.median(ours_s):.2f} s of CPU"
    yield f"SleepECG's detector alone, on one lead, takes {statistics.median(ratios):.2f} times as long"
