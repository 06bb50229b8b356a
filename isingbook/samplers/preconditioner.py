"""Langevin's whitener W: a dense matrix for few items, and ``kronecker.py``'s for many.

It lives in a state's ``memory`` as plain arrays, which a checkpoint can hold.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from isingbook.samplers import geometry, kronecker
from isingbook.samplers.langevin_kernel import precondition

MAX_DENSE_ITEMS = 50
Whitener = np.ndarray | kronecker.Whitener

_PARTS = [field.name for field in fields(kronecker.Whitener)]
KEYS = {"whitener", "curvature", "excess", *_PARTS, *kronecker.Moments._fields}


def least_rows(p: int, per_parameter: int) -> int:
    """A dense curvature needs some simulated rows for each parameter; the other kind does not."""
    return per_parameter * p * (p + 1) // 2 if p <= MAX_DENSE_ITEMS else 0


def measure(
    rows: np.ndarray,
    n: int,
    precision: np.ndarray,
    rng: np.random.Generator,
    keep_curvature: bool = False,
) -> dict[str, np.ndarray]:
    """The arrays that make up W, for n respondents like these rows and a normal prior."""
    if rows.shape[1] <= MAX_DENSE_ITEMS:
        dense = geometry.information(rows, n)
        arrays, curvature = {"whitener": geometry.whitener(dense, precision)}, {"curvature": dense}
    else:
        moments = kronecker.moments(rows, n)
        rough = kronecker.unsoftened(moments, precision)
        excess = kronecker.find_excess(rough, rows, n, precision, rng)
        arrays = vars(kronecker.softened(rough, excess, precision))
        curvature = {**moments._asdict(), "excess": excess}
    return arrays | curvature if keep_curvature else arrays


def whitener(memory: dict[str, Any]) -> Whitener:
    """W, as it was measured."""
    if "whitener" in memory:
        return memory["whitener"]
    return kronecker.Whitener(*(memory[name] for name in _PARTS))


def rematched(memory: dict[str, Any], precision: np.ndarray) -> Whitener:
    """W for another prior precision, from the curvature that was kept."""
    if "curvature" in memory:
        return geometry.whitener(memory["curvature"], precision)
    moments = kronecker.Moments(memory["item_rows"], memory["diagonal"])
    return kronecker.softened(kronecker.unsoftened(moments, precision), memory["excess"], precision)


def move(
    whitener: Whitener, drift: np.ndarray, noise: np.ndarray, limit: float
) -> tuple[np.ndarray, bool]:
    """``(clip(W @ drift, -limit, limit) + noise) @ W``, and whether anything was clipped."""
    if isinstance(whitener, np.ndarray):
        return precondition(whitener, drift, noise, limit)
    pull = whitener @ drift
    return (np.clip(pull, -limit, limit) + noise) @ whitener, bool(np.abs(pull).max() > limit)
