"""How time and peak memory grow with respondents and items, on one core. Takes a few minutes."""

import argparse
import sys
import time

import numpy as np
from common import compile_kernels, in_fresh_process, median_seconds, report, stepper
from threadpoolctl import threadpool_limits

from isingbook import DMH, ELasso, IsingModel, Langevin

SIZES = [(3_784, 70), (37_840, 70), (3_784, 100), (3_784, 150)]


def simulate(n: int, p: int) -> np.ndarray:
    """Rows from a sparse model in which each item has four neighbours."""
    weights = np.eye(p, k=1) + 0.5 * np.eye(p, k=5)
    return IsingModel(np.full(p, -1.5), weights + weights.T).sample(n, 1).to_numpy(dtype=np.int8)


def measure(method: str, n: int, p: int) -> str:
    X = simulate(n, p)
    with threadpool_limits(1):
        if method == "DMH":
            return f"{1e3 * median_seconds(stepper(DMH(1, 1.0), X, settle=10)):.0f} ms"
        if method == "eLasso":
            ELasso().fit(X[:200, :5])  # compile
            start = time.perf_counter()
            ELasso().fit(X)
            return f"{time.perf_counter() - start:.1f} s"
        compile_kernels()
        start = time.perf_counter()
        step = stepper(Langevin(), X)
        return f"{time.perf_counter() - start:.0f} s, then {1e3 * median_seconds(step):.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true", help="update the book's performance page")
    save = parser.parse_args().save
    lines = [
        "| n | p | eLasso, whole fit | DMH at m = n, an iteration | Langevin, start and a draw |",
        "|---" * 5 + "|",
    ]
    for n, p in SIZES:
        cells = [in_fresh_process(measure, name, n, p) for name in ("eLasso", "DMH", "Langevin")]
        lines.append(
            f"| {n:,} | {p} | " + " | ".join(f"{t}; {gb:.1f} GB" for t, gb in cells) + " |"
        )
        print(lines[-1], file=sys.stderr)
    report("growth", lines, save)


if __name__ == "__main__":
    main()
