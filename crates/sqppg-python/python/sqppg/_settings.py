"""The options of one solve, as the native code reads them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from . import _options
from ._arrays import Array, Shape

# Called with (iteration, x, objective, infeasibility, residual, seconds). True ends the run.
Observer = Callable[[int, Array, float, float, float, float], bool]


@dataclass
class Warm:
    multipliers: list[float]
    step_size: float = math.nan
    gradient_floor: float = 0.0
    x_scale: list[float] | None = None
    composed: tuple[list[float], list[float]] | None = None


@dataclass
class Settings:
    method: str | None
    tolerance: float | None
    max_iterations: int | None
    time_limit: float | None
    x_scale: list[float] | None
    printer: Callable[[str], None] | None
    warm: Warm | None = None
    observer: Observer | None = None


def read_settings(method: Any, tol: Any, options: Mapping[str, Any], shape: Shape) -> Settings:
    return Settings(
        method=_options.method_name(method),
        tolerance=_options.number(tol, "tol"),
        max_iterations=_options.count(options.get("maxiter"), "maxiter"),
        time_limit=_options.number(options.get("time_limit"), "time_limit"),
        x_scale=_options.per_variable(options.get("x_scale"), shape, "x_scale"),
        printer=_print_line if options.get("disp") or options.get("verbose") else None,
    )


def _print_line(line: str) -> None:
    print(line, flush=True)


def print_outcome(fields: Mapping[str, Any], evaluations: int) -> None:
    print(fields["message"])
    print(f"objective {fields['fun']} after {evaluations} evaluations ({fields['method']} method)")
