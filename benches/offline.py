"""Whole recordings at full speed."""
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import sleepecg
from scipy.integrate import simpson
from scipy.signal import find_peaks

from measure import Bench, best_cpu_s

HOUR_S = 3600
ECG_HZ = 360
RIG_HZ = 100


def ecg(bench: Bench) -> Iterator[str]:
    bench.run(f"simulate --device text --rate {ECG_HZ} --seconds {HOUR_S} --to hour.txt")
    counts = np.tile(pd.read_csv(bench.folder / "hour.txt", header=None)[0].to_numpy("<i2"), 24)
    counts.tofile(bench.folder / "day.dat")
    (bench.folder / "day.hea").write_text(f"day 1 {ECG_HZ} {len(counts)}\nday.dat 16 250(400)/mV 16 0 0 0 0 II\n")
    ours, millivolts = bench.best("analyze day.hea --json"), (counts - 400) / 250
    peer_s, beats = best_cpu_s(lambda: sleepecg.detect_heartbeats(millivolts, ECG_HZ, backend="c"))
    yield f"24 h at {ECG_HZ} Hz: {ours}, {json.loads(ours.last_line)['heart']['beats']} beats"
    yield f"SleepECG's detector alone: {peer_s:.2f} s of CPU, {len(beats)} beats; {peer_s / ours.cpu_s:.1f}x"


def script(path: Path) -> tuple[int, int, float]:
    """Breaths, apneas and leak as a script finds them, with no loop over the rows."""
    rows = pd.read_csv(path).apply(pd.to_numeric, errors="coerce").dropna().to_numpy()
    time_s, (neck, inward, outward) = rows[:, 0], (98.0665 * 25.4 * (rows[:, 1:4] - 1638) / (14745 - 1638)).T
    speed = np.sqrt(2 * np.maximum(np.maximum(inward, outward) - neck, 0) / (1.199 * ((15 / 12) ** 4 - 1)))
    flow = np.where(inward >= outward, 1000, -1000) * np.pi * 0.0075**2 * speed
    # Without `wlen`, each peak's prominence would be sought over the whole night.
    shape = {"distance": 0.8 * RIG_HZ, "width": 0.2 * RIG_HZ, "wlen": 30 * RIG_HZ}
    inhaled, exhaled = find_peaks(flow, height=0.1, **shape)[0], find_peaks(-flow, height=0.05, **shape)[0]
    peaks = pd.Series(flow[inhaled], index=time_s[inhaled]).groupby(np.searchsorted(exhaled, inhaled)).idxmax()
    return len(peaks), int((peaks.diff() > 10).sum()), float(simpson(flow, x=time_s))


def venturi(bench: Bench) -> Iterator[str]:
    bench.run(f"simulate --device venturi --seconds {8 * HOUR_S} --to night.csv")
    bench.run(f"simulate --device venturi --seconds {8 * HOUR_S / 10} --to tenth.csv")
    ours, tenth = bench.best("analyze night.csv --json"), bench.best("analyze tenth.csv --json")
    peer_s, (breaths, apneas, leak_l) = best_cpu_s(lambda: script(bench.folder / "night.csv"))
    found = json.loads(ours.last_line)["breathing"]
    yield f"8 h: {ours}, {found['breaths']} breaths, {len(found['apneas'])} apneas, {found['leak_l']:.0f} L"
    yield f"pandas and SciPy: {peer_s:.2f} s of CPU, {breaths} breaths, {apneas} apneas, {leak_l:.0f} L; {peer_s / ours.cpu_s:.1f}x"
    yield f"ten times the input takes {ours.cpu_s / tenth.cpu_s:.1f} times as long"


def week(bench: Bench) -> Iterator[str]:
    seconds = np.arange(7 * 24 * HOUR_S)
    times, fall = pd.Timestamp("2026-03-01") + pd.to_timedelta(seconds, "s"), 22 * np.exp(-(((seconds % 900 - 450) / 40) ** 2))
    pd.DataFrame({"Time": times, "SpO2": np.round(97 - fall)}).to_csv(bench.folder / "spo2.csv", index=False)
    pd.DataFrame({"Time": times, "rSO2": np.round(70 - fall / 2)})[::4].to_csv(bench.folder / "rso2.csv", index=False)
    ours = bench.best("analyze spo2.csv rso2.csv --json")
    yield f"SpO2 each second and rSO2 every 4 s: {ours}, {len(json.loads(ours.last_line)['oxygen']['episodes'])} episodes"


def soak(bench: Bench) -> Iterator[str]:
    ours = bench.run(f"demo --headless --unpaced --seconds {72 * HOUR_S}")
    summary = json.loads(ours.last_line)
    missing_s = {signal["kind"]: signal["missing_s"] for signal in summary["signals"]}
    yield f"72 h of every demo signal: {ours}, {len(summary['warnings'])} warnings"
    yield f"seconds without a sample: {missing_s}"
