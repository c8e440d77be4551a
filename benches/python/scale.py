"""Time and memory of SparsePCA with 5 components on large tables, dense and sparse.

    python benches/python/scale.py

Each table is saved, then loaded and fitted by a fresh process. Its peak resident memory includes
the interpreter and the data, and the limit is three times the data plus 200 MB. Linux only.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import sqppg
from scipy import sparse

COMPONENTS = 5
PLANTED = 200
DENSITY = 0.02


def dense_table(samples, variables, rng):
    """Noise, with a factor of its own strength in each of five groups of variables."""
    table = rng.normal(size=(samples, variables))
    for k in range(COMPONENTS):
        table[:, k * PLANTED : (k + 1) * PLANTED] += rng.normal(size=(samples, 1)) * (2 - 0.2 * k)
    return table


def sparse_table(samples, variables, rng):
    """Scattered entries, where each of five groups of variables shares half of its samples."""
    count, columns = round(DENSITY * samples), []
    cores = [rng.choice(samples, count // 2, replace=False) for _ in range(COMPONENTS)]
    for j in range(variables):
        rows = rng.choice(samples, count, replace=False)
        if j < COMPONENTS * PLANTED:
            rows[: count // 2] = cores[j // PLANTED]
        columns.append(np.unique(rows).astype(np.int32))
    starts = np.cumsum([0, *map(len, columns)]).astype(np.int32)
    entries = (1 + rng.random(starts[-1]), np.concatenate(columns), starts)
    return sparse.csc_array(entries, shape=(samples, variables)).tocsr()


def fit(path):
    """Runs in the fresh process."""
    if path.suffix == ".npz":
        table = sparse.load_npz(path)
        size = table.data.nbytes + table.indices.nbytes + table.indptr.nbytes
    else:
        table = np.load(path)
        size = table.nbytes
    estimator = sqppg.SparsePCA(COMPONENTS, alpha=1.0)
    began = time.perf_counter()
    estimator.fit(table)
    seconds = time.perf_counter() - began
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    print(json.dumps([estimator.status_, estimator.n_iter_, seconds, size / 1e6, peak / 1e6]))


def measure(table):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.npz" if sparse.issparse(table) else "table.npy")
        if sparse.issparse(table):
            sparse.save_npz(path, table, compressed=False)
        else:
            np.save(path, table)
        return json.loads(subprocess.check_output([sys.executable, __file__, "--fit", path]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fit", type=Path, help=argparse.SUPPRESS)
    if path := parser.parse_args().fit:
        return fit(path)
    print("| Table | Status | Iterations | Seconds | Data, MB | Peak, MB | Limit, MB | Growth |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for kind, make, fewer in [("dense", dense_table, 200), ("sparse", sparse_table, 2000)]:
        before = None
        for samples in (fewer, 10 * fewer):
            table = make(samples, 20_000, np.random.default_rng(0))
            status, iterations, seconds, size, peak = measure(table)
            growth = before and f"time {seconds / before[0]:.1f}x, memory {peak / before[1]:.1f}x"
            print(
                f"| {kind} {samples:,} x 20,000 | {status} | {iterations} | {seconds:.2f} "
                f"| {size:.0f} | {peak:.0f} | {3 * size + 200:.0f} | {growth or ''} |",
                flush=True,
            )
            before = seconds, peak


if __name__ == "__main__":
    main()
