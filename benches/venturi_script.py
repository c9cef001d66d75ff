"""The peer for venturi files: the reference method in vectorised pandas and SciPy."""
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import simpson
from scipy.signal import find_peaks

RIG_HZ = 100


def analyse(path: Path) -> tuple[int, int, float]:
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


if __name__ == "__main__":
    print(*analyse(Path(sys.argv[1])))
