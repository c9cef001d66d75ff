"""Real Holter records, from a folder of WFDB files such as the MIT-BIH Arrhythmia Database."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import sleepecg
import wfdb
from measure import Bench, race

FOLDER_VARIABLE = "BEDSIDE_MITDB"


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Virtual cores may share a real one, and then the same work counts for more time when both are busy."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def real_ecg(bench: Bench) -> Iterator[str]:
    if FOLDER_VARIABLE not in os.environ:
        yield f"skipped, because {FOLDER_VARIABLE} names no folder of records"
        return
    headers = sorted(Path(os.environ[FOLDER_VARIABLE]).resolve().glob("*.hea"))
    records = [wfdb.rdrecord(str(header.with_suffix(""))) for header in headers]
    all_leads = [(lead.copy(), record.fs) for record in records for lead in record.p_signal.T]

    def detect() -> int:
        return sum(len(sleepecg.detect_heartbeats(lead, rate_hz, backend="c")) for lead, rate_hz in all_leads)

    line = f"analyze --each --csv {' '.join(map(str, headers))}"
    hours = sum(record.sig_len / record.fs for record in records) / 3600
    leads = max(record.n_sig for record in records)
    with one_core():
        alike, _ = race(bench, line, detect)
    yield f"{hours:.0f} h of {leads} leads, on one core: {alike.ours}"
    yield f"SleepECG's detector alone, on the same leads: {alike}"
    shared, _ = race(bench, line, detect)
    yield f"on all cores: {shared.ours}"
    yield f"SleepECG's detector again, which uses one: {shared}"
