#!/usr/bin/env python3
"""Stands in for bedside when cross-validating: each record gets the model that never saw it.

BEDSIDE_FOLDS names the folder that `rhythm.py --folds` wrote.
"""
import json
import os
import sys
from pathlib import Path

folder: Path = Path(os.environ["BEDSIDE_FOLDS"])
plan: dict = json.loads((folder / "folds.json").read_text())
fold: int = plan["folds"][Path(sys.argv[2]).name]
os.execve(plan["binary"], ["bedside", *sys.argv[1:]], os.environ | {"BEDSIDE_RHYTHM_MODEL": str(folder / f"{fold}.bin")})
