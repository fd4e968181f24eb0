"""The nonlinear operations, each with its first and second partial derivatives on arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fmsg.arrays import Floats

_Partials = Callable[[Floats, Floats, Floats], Sequence[Floats | float]]


@dataclass(frozen=True)
class Operation:
    """An operation v = value(a, b). With one operand, b is the node's constant, if it has one.

    `slopes(a, b, v)` has one entry per operand; `curvatures(a, b, v)` has one per pair of operands
    in `curved`.
    """

    name: str
    operands: int
    value: Callable[[Floats, Floats], Floats]
    slopes: _Partials
    curvatures: _Partials
    curved: tuple[tuple[int, int], ...] = ((0, 0),)

    def __reduce__(self) -> tuple[Callable[[str], "Operation"], tuple[str]]:
        return _by_name, (self.name,)


def _by_name(name: str) -> Operation:
    return OPERATIONS[CODES[name]]


def _function(
    name: str,
    value: Callable[[Floats], Floats],
    slope: Callable[[Floats, Floats], Floats],
    curvature: Callable[[Floats, Floats], Floats | float],
) -> Operation:
    return Operation(
        name,
        1,
        lambda a, _: value(a),
        lambda a, _, v: (slope(a, v),),
        lambda a, _, v: (curvature(a, v),),
    )


_LOG10 = np.log(10.0)

FUNCTIONS = (
    _function("exp", np.exp, lambda a, v: v, lambda a, v: v),
    _function("log", np.log, lambda a, v: 1 / a, lambda a, v: -1 / a**2),
    _function("log10", np.log10, lambda a, v: 1 / (_LOG10 * a), lambda a, v: -1 / (_LOG10 * a**2)),
    _function("sqrt", np.sqrt, lambda a, v: 0.5 / v, lambda a, v: -0.25 / v**3),
    _function("sin", np.sin, lambda a, v: np.cos(a), lambda a, v: -v),
    _function("cos", np.cos, lambda a, v: -np.sin(a), lambda a, v: -v),
    _function("tan", np.tan, lambda a, v: 1 + v**2, lambda a, v: 2 * v * (1 + v**2)),
    _function("sinh", np.sinh, lambda a, v: np.cosh(a), lambda a, v: v),
    _function("cosh", np.cosh, lambda a, v: np.sinh(a), lambda a, v: v),
    _function("tanh", np.tanh, lambda a, v: 1 - v**2, lambda a, v: -2 * v * (1 - v**2)),
    _function("asin", np.arcsin, lambda a, v: 1 / np.cos(v), lambda a, v: a / np.cos(v) ** 3),
    _function("acos", np.arccos, lambda a, v: -1 / np.sin(v), lambda a, v: -a / np.sin(v) ** 3),
    _function(
        "atan", np.arctan, lambda a, v: 1 / (1 + a**2), lambda a, v: -2 * a / (1 + a**2) ** 2
    ),
    _function("asinh", np.arcsinh, lambda a, v: 1 / np.cosh(v), lambda a, v: -a / np.cosh(v) ** 3),
    _function("acosh", np.arccosh, lambda a, v: 1 / np.sinh(v), lambda a, v: -a / np.sinh(v) ** 3),
    _function(
        "atanh", np.arctanh, lambda a, v: 1 / (1 - a**2), lambda a, v: 2 * a / (1 - a**2) ** 2
    ),
)

OPERATIONS = (
    *FUNCTIONS,
    _function("square", np.square, lambda a, v: 2 * a, lambda a, v: 2.0),
    Operation(
        "constant exponent",
        1,
        np.power,
        lambda a, b, v: (b * a ** (b - 1),),
        lambda a, b, v: (b * (b - 1) * a ** (b - 2),),
    ),
    Operation(
        "constant base",
        1,
        lambda a, b: b**a,
        lambda a, b, v: (v * np.log(b),),
        lambda a, b, v: (v * np.log(b) ** 2,),
    ),
    Operation("product", 2, np.multiply, lambda a, b, v: (b, a), lambda a, b, v: (1.0,), ((0, 1),)),
    Operation(
        "division",
        2,
        np.divide,
        lambda a, b, v: (1 / b, -v / b),
        lambda a, b, v: (-1 / b**2, 2 * v / b**2),
        ((0, 1), (1, 1)),
    ),
    Operation(
        "power",
        2,
        np.power,
        lambda a, b, v: (b * v / a, v * np.log(a)),
        lambda a, b, v: (b * (b - 1) * v / a**2, v / a * (1 + b * np.log(a)), v * np.log(a) ** 2),
        ((0, 0), (0, 1), (1, 1)),
    ),
)
CODES = {operation.name: code for code, operation in enumerate(OPERATIONS)}
