"""The paper's four families in numpy, for the peers; and the `sqppg` command on the same data."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from command import run
from optimality import Array


@dataclass
class Instance:
    """x is flat, and a matrix is its columns end to end."""

    name: str
    weight: float
    start: Array
    lipschitz: float
    objective: Callable[[Array], tuple[float, Array]]
    constraints: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    adjoint: Callable[[Array, Array], Array]
    command: Callable[[Path], list[str]]
    columns: int = 1

    def solve_with_sqppg(self, repeats: int = 3) -> dict[str, Any]:
        """The fastest of some runs of the command, on one thread."""
        with tempfile.TemporaryDirectory() as name:
            start = _saved(Path(name) / "start.npy", self.start.reshape(self.columns, -1).T)
            line = [*self.command(Path(name)), "--start", start, "--weight", self.weight]
            runs = [run(*line) for _ in range(repeats)]
        return min(runs, key=lambda run: run["seconds"])


def _saved(path: Path, array: Array) -> str:
    np.save(path, array)
    return str(path)


def _last(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """Shares the work between a function and its derivative, as a careful user would."""
    kept: dict[bytes, Any] = {}

    def cached(x: Array) -> Any:
        if (key := x.tobytes()) not in kept:
            kept.clear()
            kept[key] = function(x)
        return kept[key]

    return cached


def _positive_definite(n: int, rng: np.random.Generator) -> Array:
    factor = np.linalg.qr(rng.random((n, n)))[0] * np.sqrt(rng.random((n, 1)))
    return factor.T @ factor


def _stiefel(
    name: str,
    n: int,
    r: int,
    weight: float,
    lipschitz: float,
    doubled: Callable[[Array], Array],
    command: Callable[[Path], list[str]],
) -> Instance:
    """`doubled` multiplies each row of the transposed X by twice the signed operator."""
    first, second = np.triu_indices(r)
    rows = np.arange(len(first))

    def objective(x: Array) -> tuple[float, Array]:
        gradient = doubled(x.reshape(r, n)).ravel()
        return 0.5 * x @ gradient, gradient

    def constraints(x: Array) -> Array:
        frame = x.reshape(r, n)
        return (frame @ frame.T - np.eye(r))[first, second]

    def jacobian(x: Array) -> Array:
        frame, out = x.reshape(r, n), np.zeros((len(rows), r, n))
        out[rows, first] += frame[second]
        out[rows, second] += frame[first]
        return out.reshape(len(rows), -1)

    def adjoint(x: Array, y: Array) -> Array:
        upper = np.zeros((r, r))
        upper[first, second] = y
        return ((upper + upper.T) @ x.reshape(r, n)).ravel()

    start = np.linalg.qr(np.random.default_rng(1).standard_normal((n, r)))[0].T.ravel()
    return Instance(
        f"{name} ({n}, {r}, {weight})",
        weight,
        start,
        lipschitz,
        objective,
        constraints,
        jacobian,
        adjoint,
        command,
        r,
    )


def cm(n: int, r: int, weight: float) -> Instance:
    stiffness = (n / 50) ** 2

    def doubled(frame: Array) -> Array:
        return stiffness * (2 * frame - np.roll(frame, 1, axis=1) - np.roll(frame, -1, axis=1))

    return _stiefel(
        "CM",
        n,
        r,
        weight,
        4 * stiffness,
        doubled,
        lambda _: ["modes", "--points", str(n), "-k", str(r)],
    )


def spca_data(n: int) -> Array:
    rng = np.random.default_rng(0)
    left, _, right = np.linalg.svd(rng.standard_normal((50, n)), full_matrices=False)
    data = left * (rng.standard_normal(50) ** 4 + 1e-5) @ right
    data -= data.mean(axis=0)
    return data / np.linalg.norm(data, axis=0)


def spca(n: int, r: int, weight: float) -> Instance:
    data = spca_data(n)

    def command(folder: Path) -> list[str]:
        return ["spca", _saved(folder / "a.npy", data), "-k", str(r)]

    lipschitz = 2 * float(np.linalg.norm(data, 2)) ** 2
    return _stiefel(
        "SPCA", n, r, weight, lipschitz, lambda frame: -2 * (frame @ data.T) @ data, command
    )


def qcco(n: int, m: int, weight: float) -> Instance:
    rng = np.random.default_rng(0)
    hessian, quadratics = (
        _positive_definite(n, rng),
        np.array([_positive_definite(n, rng) for _ in range(m)]),
    )
    linears, start = rng.random((m, n)), rng.random(n)
    constants = -(0.5 * quadratics @ start + linears) @ start
    images = _last(lambda x: (quadratics.reshape(m * n, n) @ x).reshape(m, n))

    def objective(x: Array) -> tuple[float, Array]:
        image = hessian @ x
        return x @ image, 2 * image

    def command(folder: Path) -> list[str]:
        np.savez(folder / "problem.npz", H=hessian, A=quadratics, b=linears, c=constants)
        return ["qcco", str(folder / "problem.npz")]

    return Instance(
        f"QCCO ({n}, {m}, {weight})",
        weight,
        start,
        2.0,
        objective,
        lambda x: (0.5 * images(x) + linears) @ x + constants,
        lambda x: images(x) + linears,
        lambda x, y: y @ (images(x) + linears),
        command,
    )


def mcca(n: int, m: int, weight: float) -> Instance:
    rng, size = np.random.default_rng(0), n // m
    covariance = _positive_definite(n, rng)
    blocks = np.array([covariance[i : i + size, i : i + size] for i in range(0, n, size)])
    images = _last(lambda x: (blocks @ x.reshape(m, size, 1))[:, :, 0])

    def objective(x: Array) -> tuple[float, Array]:
        image = covariance @ x
        return -x @ image, -2 * image

    def constraints(x: Array) -> Array:
        return (images(x) * x.reshape(m, size)).sum(axis=1) - 1

    def command(folder: Path) -> list[str]:
        return [
            "mcca",
            _saved(folder / "sigma.npy", covariance),
            "--covariance",
            "--sizes",
            ",".join([str(size)] * m),
        ]

    start = rng.standard_normal(n)
    start /= np.repeat(np.sqrt(constraints(start) + 1), size)
    return Instance(
        f"MCCA ({n}, {m}, {weight})",
        weight,
        start,
        2.0,
        objective,
        constraints,
        lambda x: scipy.linalg.block_diag(*(2 * images(x))),
        lambda x, y: (2 * y[:, None] * images(x)).ravel(),
        command,
    )
