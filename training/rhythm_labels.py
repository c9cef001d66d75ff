"""What is known of each moment of the labelled recordings: ventricular rhythm, fibrillation, or neither."""
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
import wfdb

Span = tuple[float, float]
FOREVER: Span = (-1e9, 1e9)
BEATS = set("NLRBAaJSVrFejnE/fQ?")
# Ventricular tachycardia is this many ventricular beats, each within this time of the last.
RUN_BEATS, RUN_INTERVAL_S = 5, 0.6
# A rhythm shows in the measures this long after it begins, and lingers in them this long after it ends.
SHOWS_S, FIBRILLATION_SHOWS_S, LINGERS_S = 2.5, 4.0, 4.0
# A beat is known this long after it happens.
KNOWN_S = 0.3
# The experts of the intensive-care alarms judged this long before each.
JUDGED_S = 16.0


@dataclass
class Labels:
    """Times in `yes` have the rhythm, the rest of `maybe` is left out, and all else does not have it."""

    yes: list[Span] = field(default_factory=list)
    maybe: list[Span] = field(default_factory=list)

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """1, 0, or -1 for unknown."""
        return np.where(within(self.yes, times_s), 1, np.where(within(self.maybe, times_s), -1, 0))


@dataclass
class Record:
    path: Path
    group: str
    ventricular: Labels = field(default_factory=Labels)
    fibrillation: Labels = field(default_factory=Labels)
    # A true alarm says that the rhythm is somewhere in this time, and not where.
    somewhere: Span | None = None
    # Where a label of "no" is certain. Elsewhere it is only likely.
    certain: Span = FOREVER


def within(spans: list[Span], times_s: np.ndarray) -> np.ndarray:
    inside = np.zeros(len(times_s), bool)
    for start_s, end_s in spans:
        inside |= (times_s >= start_s) & (times_s <= end_s)
    return inside


def cases(folder: Path) -> list[dict]:
    return json.loads((folder / "cases.json").read_text())["cases"]


def add_episode(record: Record, start_s: float, end_s: float, is_fibrillation: bool) -> None:
    record.ventricular.yes.append((start_s + SHOWS_S, end_s))
    record.ventricular.maybe.append((start_s, end_s + LINGERS_S))
    if is_fibrillation:
        record.fibrillation.yes.append((start_s + FIBRILLATION_SHOWS_S, end_s))
        record.fibrillation.maybe.append((start_s, end_s + LINGERS_S))


def rhythms(annotations: wfdb.Annotation, rate_hz: float) -> Iterator[tuple[str, float, float]]:
    notes = [(note.strip("(\0 "), sample / rate_hz) for note, sample in zip(annotations.aux_note, annotations.sample)]
    notes = [note for note in notes if note[0]]
    for (name, start_s), (_, end_s) in zip(notes, notes[1:] + [("", FOREVER[1])]):
        yield name, start_s, end_s


def arrhythmia_record(path: Path) -> Record:
    """A record of the MIT-BIH Arrhythmia Database, whose every beat is labelled."""
    record, annotations = Record(path, "runs"), wfdb.rdann(str(path.with_suffix("")), "atr")
    rate_hz = wfdb.rdheader(str(path.with_suffix(""))).fs
    beats = [(sample / rate_hz, symbol) for sample, symbol in zip(annotations.sample, annotations.symbol) if symbol in BEATS]
    for is_ventricular, run in groupby(beats, lambda beat: beat[1] in "VEF"):
        times_s = [time_s for time_s, _ in run]
        if is_ventricular and len(times_s) >= RUN_BEATS - 1:
            record.ventricular.maybe.append((times_s[2], times_s[-1] + SHOWS_S))
            for first_s, last_s in zip(times_s, times_s[RUN_BEATS - 1 :]):
                if last_s - first_s < (RUN_BEATS - 1) * RUN_INTERVAL_S:
                    record.ventricular.yes.append((last_s + KNOWN_S, last_s + KNOWN_S + 0.5))
    for name, start_s, end_s in rhythms(annotations, rate_hz):
        if name == "VFL":
            add_episode(record, start_s, end_s, is_fibrillation=True)
    return record


def fibrillation_record(path: Path, expect: dict) -> Record:
    """A record with labelled rhythms, or else with only its stretches of fibrillation."""
    record = Record(path, "fibrillation")
    allowed = [(start_s, end_s + LINGERS_S) for start_s, end_s in expect["may"]["ventricular_fibrillation"]]
    record.fibrillation.maybe += allowed
    record.ventricular.maybe += allowed
    if path.with_suffix(".atr").exists():
        name = str(path.with_suffix(""))
        for rhythm, start_s, end_s in rhythms(wfdb.rdann(name, "atr"), wfdb.rdheader(name).fs):
            if rhythm in ("VT", "VFL", "VF", "VFIB"):
                add_episode(record, start_s, end_s, is_fibrillation=rhythm != "VT")
        return record
    for start_s, end_s in expect["named"]:
        add_episode(record, start_s + 2, end_s, is_fibrillation=True)
    record.ventricular.yes += [(need["from_s"] + 6, need["from_s"] + 10) for need in expect["must"]]
    # Tachycardia is not labelled in these.
    record.certain = (0, 0)
    return record


def alarm_record(path: Path, expect: dict) -> Record:
    """The minutes before an intensive-care alarm, which experts found true or false."""
    record, judged = Record(path, "icu"), (expect["at_s"] - JUDGED_S, expect["at_s"])
    alarm = expect["kinds"][0]
    record.certain = judged if alarm == "ventricular_tachycardia" else (0, 0)
    if expect["real"] and alarm.startswith("ventricular"):
        record.ventricular.maybe.append(FOREVER)
        record.somewhere = (expect["at_s"] - 12, expect["at_s"])
    if expect["real"] and alarm == "ventricular_fibrillation":
        record.fibrillation = Labels([(expect["at_s"] - 1, expect["at_s"])], [FOREVER])
    return record


def read(data: Path) -> list[Record]:
    return (
        [arrhythmia_record(path) for path in sorted((data / "mitdb").glob("*.hea"))]
        + [fibrillation_record(data / "fibrillation" / case["files"][0], case["expect"]) for case in cases(data / "fibrillation")]
        + [alarm_record(data / "icu" / case["files"][0], case["expect"]) for case in cases(data / "icu")]
    )
