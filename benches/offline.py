"""Whole recordings at full speed."""
import json
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
import sleepecg

import venturi_script
from measure import Bench, best_cpu_s, race

HOUR_S = 3600
ECG_HZ = 360


def ecg(bench: Bench) -> Iterator[str]:
    bench.run(f"simulate --device text --rate {ECG_HZ} --seconds {HOUR_S} --to hour.txt")
    counts = np.tile(pd.read_csv(bench.folder / "hour.txt", header=None)[0].to_numpy("<i2"), 24)
    second_lead = (400 - 0.7 * (counts - 400)).astype("<i2")
    np.stack([counts, second_lead], axis=1).tofile(bench.folder / "day.dat")
    signals = "".join(f"day.dat 16 250(400)/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
    (bench.folder / "day.hea").write_text(f"day 2 {ECG_HZ} {len(counts)}\n{signals}")
    millivolts = (counts - 400) / 250
    result, beats = race(bench, "analyze day.hea --json", lambda: sleepecg.detect_heartbeats(millivolts, ECG_HZ, backend="c"))
    yield f"24 h of two leads at {ECG_HZ} Hz: {result.ours}, {json.loads(result.ours.last_line)['heart']['beats']} beats"
    yield f"SleepECG's detector alone, on one lead: {len(beats)} beats, {result}"


def venturi(bench: Bench) -> Iterator[str]:
    bench.run(f"simulate --device venturi --seconds {8 * HOUR_S} --to night.csv")
    bench.run(f"simulate --device venturi --seconds {8 * HOUR_S / 10} --to tenth.csv")
    result, (breaths, apneas, leak_l) = race(bench, "analyze night.csv --json", lambda: venturi_script.analyse(bench.folder / "night.csv"))
    ours, tenth = result.ours, bench.best("analyze tenth.csv --json")
    command = [sys.executable, venturi_script.__file__, str(bench.folder / "night.csv")]
    whole_s, _ = best_cpu_s(lambda: subprocess.run(command, check=True, capture_output=True))
    found = json.loads(ours.last_line)["breathing"]
    yield f"8 h: {ours}, {found['breaths']} breaths, {len(found['apneas'])} apneas, {found['leak_l']:.0f} L"
    yield f"pandas and SciPy: {breaths} breaths, {apneas} apneas, {leak_l:.0f} L, {result}"
    yield f"its whole run, with starting Python: {whole_s:.2f} s of CPU; {whole_s / ours.cpu_s:.1f}x"
    yield f"ten times the input takes {ours.cpu_s / tenth.cpu_s:.1f} times as long"


def week(bench: Bench) -> Iterator[str]:
    seconds = np.arange(7 * 24 * HOUR_S)
    times, fall = pd.Timestamp("2026-03-01") + pd.to_timedelta(seconds, "s"), 22 * np.exp(-(((seconds % 900 - 450) / 40) ** 2))
    pd.DataFrame({"Time": times, "SpO2": np.round(97 - fall)}).to_csv(bench.folder / "spo2.csv", index=False)
    pd.DataFrame({"Time": times, "rSO2": np.round(70 - fall / 2)})[::4].to_csv(bench.folder / "rso2.csv", index=False)
    ours = bench.best("analyze spo2.csv rso2.csv --json")
    yield f"SpO2 each second and rSO2 every 4 s: {ours}, {len(json.loads(ours.last_line)['oxygen']['episodes'])} episodes"


def soak(bench: Bench) -> Iterator[str]:
    for days in (3, 30):
        ours = bench.run(f"demo --headless --unpaced --seconds {days * 24 * HOUR_S}")
        summary = json.loads(ours.last_line)
        missing_s = {signal["kind"]: signal["missing_s"] for signal in summary["signals"]}
        yield f"{days} days of every demo signal: {ours}, seconds without a sample: {missing_s}"
