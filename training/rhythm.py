#!/usr/bin/env python3
"""Train the trees that judge ventricular rhythms. docs/methods.md gives the commands."""
import argparse
import io
import json
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier as Trees

import rhythm_labels
from rhythm_labels import Record, within

FOLDS = 5
# The deepest tree that dsp::Forest takes.
DEPTH = 5
# As in rhythm/features.rs: the value for none, and where the other lead's and the pulse's measures lie.
MISSING, OTHER_LEAD, PULSE = -9.0, slice(-35, -10), slice(-10, None)
# The measures of the two leads that need no beats.
WAVES = [*range(15, 44), *range(54, 58), *range(73, 82)]
# Each row is also shown without the other lead, without the pulse, and without both, at this weight.
BLINDED_WEIGHT = 0.25
# No record gives more rows than this of either label, nor more weight than so many.
MOST_ROWS, MOST_WEIGHT = 120, 30.0
# The ticks of a true alarm that are taken as its rhythm, and their weight. They are few and precious.
CHOSEN_TICKS, CHOSEN_WEIGHT = 3, 10.0
LIKELY_WEIGHT = 0.3
# A row without the rhythm is hard above this score. It weighs most where every beat is labelled.
HARD_SCORE, HARD_WEIGHTS = -4.0, {"runs": 8.0, "fibrillation": 0.2, "icu": 1.0}


@dataclass
class Example:
    record: Record
    times_s: np.ndarray
    rows: np.ndarray


def measure(binary: Path, record: Record) -> Example:
    text = subprocess.run([binary, "rhythm-rows", record.path], check=True, capture_output=True).stdout
    table = np.loadtxt(io.BytesIO(text), delimiter=",", ndmin=2, dtype=np.float32) if text else np.zeros((0, 1), np.float32)
    return Example(record, table[:, 0], table[:, 1:])


def tick_scores(trees: Trees, example: Example) -> tuple[np.ndarray, np.ndarray]:
    """Each tick's time, and the mean score of its leads."""
    times_s, tick = np.unique(example.times_s, return_inverse=True)
    return times_s, np.bincount(tick, trees.decision_function(example.rows)) / np.bincount(tick)


def ventricular_labels(example: Example, finder: Trees | None) -> tuple[np.ndarray, np.ndarray]:
    """Labels and weights. `finder` says where in a true alarm the rhythm most likely is."""
    record = example.record
    labels = record.ventricular.at(example.times_s)
    weights = np.where((labels == 0) & ~within([record.certain], example.times_s), LIKELY_WEIGHT, 1.0)
    if record.somewhere and finder:
        times_s, scores = tick_scores(finder, example)
        inside = within([record.somewhere], times_s)
        chosen = np.isin(example.times_s, times_s[inside][np.argsort(-scores[inside])[:CHOSEN_TICKS]])
        labels[chosen], weights[chosen] = 1, CHOSEN_WEIGHT
    elif record.group == "runs":
        weights[labels == 1] = CHOSEN_WEIGHT / 2
    return labels, weights


def fit(examples: list[Example], labelled: list[tuple[np.ndarray, np.ndarray]], seed: int, earlier: Trees | None = None) -> Trees:
    """Takes a sample of each record's rows, and every row that `earlier` trees came close to taking for the rhythm."""
    random, parts = np.random.default_rng(seed), []
    for example, (labels, weights) in zip(examples, labelled):
        is_hard = (labels == 0) & (earlier.decision_function(example.rows) > HARD_SCORE if earlier else False)
        parts.append((example.rows[is_hard], labels[is_hard], weights[is_hard] * HARD_WEIGHTS[example.record.group]))
        for label in (0, 1):
            own = np.flatnonzero((labels == label) & ~is_hard)
            kept = random.permutation(own)[:MOST_ROWS]
            if len(kept):
                scale = min(weights[own].sum(), MOST_WEIGHT) / weights[kept].sum()
                parts.append((example.rows[kept], labels[kept], weights[kept] * scale))
    rows, labels, weights = (np.concatenate(column) for column in zip(*parts))
    blinded, way = rows.copy(), random.integers(3, size=len(rows))
    blinded[way != 0, OTHER_LEAD] = MISSING
    blinded[way != 1, PULSE] = MISSING
    trees = Trees(max_iter=150, learning_rate=0.1, max_depth=DEPTH, min_samples_leaf=60, l2_regularization=10,
                  max_features=0.2, max_bins=64, early_stopping=False, random_state=seed)
    return trees.fit(np.vstack([rows, blinded]), np.tile(labels, 2), np.concatenate([weights, 2 * BLINDED_WEIGHT * weights]))


def waves_only(example: Example) -> Example:
    rows = np.full_like(example.rows, MISSING)
    rows[:, WAVES] = example.rows[:, WAVES]
    return Example(example.record, example.times_s, rows)


def train(examples: list[Example], seed: int) -> tuple[Trees, Trees]:
    """The trees for either rhythm, and those for fibrillation."""
    examples = [example for example in examples if len(example.rows)]
    finder = fit(examples, [ventricular_labels(example, None) for example in examples], seed)
    ventricular = fit(examples, [ventricular_labels(example, finder) for example in examples], seed, finder)
    labels = [(example.record.fibrillation.at(example.times_s), np.ones(len(example.rows))) for example in examples]
    # Fibrillation has no beats, and must be known with no normal beat to compare with.
    return ventricular, fit([waves_only(example) for example in examples], labels, seed)


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def encoded_nodes(nodes: np.ndarray, index: int) -> list[bytes]:
    """A subtree as `dsp::Node`s in postcard's encoding, depth first."""
    node = nodes[index]
    if node["is_leaf"]:
        return [b"\x01" + struct.pack("<f", node["value"])]
    lower, upper = encoded_nodes(nodes, node["left"]), encoded_nodes(nodes, node["right"])
    return [b"\x00" + varint(int(node["feature_idx"])) + struct.pack("<f", node["num_threshold"]) + varint(len(lower)), *lower, *upper]


def encoded(trees: Trees) -> bytes:
    # scikit-learn shows its trees only through private fields. The base score is a tree of one leaf.
    base = [b"\x01" + struct.pack("<f", trees._baseline_prediction.item())]
    forest = [base] + [encoded_nodes(tree.nodes, 0) for (tree,) in trees._predictors]
    return varint(len(forest)) + b"".join(varint(len(tree)) + b"".join(tree) for tree in forest)


def folds_of(records: list[Record], seed: int) -> np.ndarray:
    """Each kind of record is dealt evenly, and whole."""
    kinds = [(record.group, bool(record.somewhere or record.ventricular.yes), record.certain) for record in records]
    order = sorted(np.random.default_rng(seed).permutation(len(records)), key=lambda position: kinds[position])
    folds = np.zeros(len(records), int)
    folds[order] = np.arange(len(records)) % FOLDS
    return folds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds mitdb/, fibrillation/ and icu/")
    parser.add_argument("--bin", type=Path, default=Path("target/release/bedside"), help="built with train-rhythm")
    parser.add_argument("--to", type=Path, default=Path("src/analysis/heart/rhythm/model.bin"))
    parser.add_argument("--folds", type=Path, help="also write a model without each fold here, for held_out.py")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    records = rhythm_labels.read(options.data)
    with ThreadPoolExecutor() as pool:
        examples = list(pool.map(lambda record: measure(options.bin, record), records))
    options.to.write_bytes(b"".join(map(encoded, train(examples, options.seed))))
    if options.folds:
        folds = folds_of(records, options.seed)
        options.folds.mkdir(exist_ok=True)
        for fold in range(FOLDS):
            rest = [example for example, own in zip(examples, folds) if own != fold]
            (options.folds / f"{fold}.bin").write_bytes(b"".join(map(encoded, train(rest, options.seed))))
        plan = {"binary": str(options.bin.resolve()), "folds": {record.path.name: int(fold) for record, fold in zip(records, folds)}}
        (options.folds / "folds.json").write_text(json.dumps(plan))


if __name__ == "__main__":
    main()
