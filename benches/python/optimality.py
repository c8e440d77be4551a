"""The KKT residual of a point, recomputed from scratch and with no solver's multipliers."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

Array = NDArray[np.float64]
Range = tuple[Array, Array]


def l1_slopes(x: Array, weight: float, zero: float = 0.0) -> Range:
    """The subdifferential of weight * |x|, entry by entry; entries up to `zero` count as zeros."""
    at_kink = np.abs(x) <= zero
    slope = weight * np.sign(x)
    return np.where(at_kink, -weight, slope), np.where(at_kink, weight, slope)


def stationarity(gradient: Array, jacobian: Array, slopes: Range, prices: Range) -> float:
    """The least max-norm distance from jacobian.T @ multipliers - gradient to the box `slopes`.

    The multipliers range over the box `prices`. A linear program finds them, and the distance is
    then measured directly, so the program's own tolerances can only overstate it.
    """
    norms = np.linalg.norm(jacobian, axis=1)
    normals = (jacobian / np.where(norms > 0, norms, 1.0)[:, None]).T
    multipliers = np.zeros(len(jacobian))

    def distance() -> float:
        target = normals @ multipliers - gradient
        return float(np.abs(target - target.clip(*slopes)).max())

    # Each round solves for a correction in units of what is left, which refines the answer.
    for _ in range(3):
        if (unit := distance()) == 0 or len(jacobian) == 0:
            break
        target = normals @ multipliers - gradient
        rows = np.hstack([np.vstack([normals, -normals]), -np.ones((2 * len(gradient), 1))])
        limits = np.concatenate([slopes[1] - target, target - slopes[0]]) / unit
        ranges = zip(
            (prices[0] - multipliers) / unit, (prices[1] - multipliers) / unit, strict=True
        )
        cost = np.eye(len(jacobian) + 1)[-1]
        finite = np.isfinite(limits)
        answer = linprog(cost, rows[finite], limits[finite], bounds=[*ranges, (0, None)])
        if answer.x is None:
            break
        multipliers = (multipliers + unit * answer.x[:-1]).clip(*prices)
    return distance()


def free_prices(count: int) -> Range:
    """Multipliers of either sign, as equalities have."""
    return np.full(count, -np.inf), np.full(count, np.inf)
