"""Values against Pyomo's own evaluation, and derivatives against finite differences."""

import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array

import fmsg

VARIABLES = 4

# Each keeps its argument inside the function's domain, whatever it is given.
UNARY = [
    *(pyo.sin, pyo.cos, pyo.atan, pyo.tanh, pyo.asinh),
    *(lambda a, f=f: f(pyo.sin(a)) for f in (pyo.exp, pyo.sinh, pyo.cosh, pyo.tan)),
    *(lambda a, f=f: f(0.8 * pyo.cos(a)) for f in (pyo.asin, pyo.acos, pyo.atanh)),
    *(lambda a, f=f: f(1.5 + a**2) for f in (pyo.log, pyo.log10, pyo.sqrt, pyo.acosh)),
    *(lambda a, k=k: a**k for k in (0, 1, 2, 3)),
    lambda a: (2 + pyo.sin(a)) ** -1.5,
    lambda a: 1.7 ** pyo.cos(a),
    lambda a: -a,
    lambda a: a / 3,
    lambda a: 2 / (1 + a * a),
    lambda a: a * pyo.sin(a) - a,
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: a * b,
    lambda a, b: a / (2 + pyo.sin(b)),
    lambda a, b: (2 + pyo.sin(a)) ** pyo.cos(b),
]
recipes = st.recursive(
    st.integers(0, VARIABLES + 2),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=8,
)


def dense(entries, rows, columns, shape):
    return coo_array((entries, (rows, columns)), shape=shape).toarray()


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(recipes, min_size=2, max_size=4), st.integers(0, 1000))
def test_random_expressions_match_pyomo_and_finite_differences(drawn, seed):
    random = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(VARIABLES), initialize=lambda *_: random.uniform(-1, 1))
    m.fixed = pyo.Var()
    m.fixed.fix(0.3)
    m.parameter = pyo.Param(initialize=-0.7, mutable=True)
    m.shared = pyo.Expression(expr=m.x[0] * m.x[1] + m.fixed)
    leaves = [*m.x.values(), m.fixed, m.parameter, m.shared]

    def cook(recipe):
        return leaves[recipe] if isinstance(recipe, int) else recipe[0](*map(cook, recipe[1:]))

    bodies = [cook(recipe) + m.x[0] for recipe in drawn]
    m.objective = pyo.Objective(expr=bodies[0])
    m.rows = pyo.Constraint(range(1, len(bodies)), rule=lambda _, k: (None, bodies[k], 1))
    program = fmsg.extract(m).program
    f, x, weights = program.functions, program.start, random.normal(size=len(bodies))

    def jacobian(at):
        return dense(f.jacobian(at), f.jacobian_rows, f.jacobian_columns, (len(bodies), len(x)))

    def slopes(function):
        return np.array(
            [(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
        ).T

    assert f.values(x) == pytest.approx([pyo.value(body) for body in bodies], rel=1e-12, abs=1e-12)
    assert jacobian(x) == pytest.approx(slopes(f.values), rel=1e-5, abs=1e-6)
    lower = dense(f.hessian(x, weights), f.hessian_rows, f.hessian_columns, (len(x), len(x)))
    expected = np.tril(slopes(lambda at: weights @ jacobian(at)))
    assert lower == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_a_shared_subexpression_is_visited_once():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1.0)
    body = m.x
    for _ in range(200):  # 2**200 paths lead to x
        body = 0.5 * (body * body) + 0.5 * body / body
    m.objective = pyo.Objective(expr=body)
    functions = fmsg.extract(m).program.functions
    assert functions.values(np.ones(1)) == pytest.approx([1.0])
    assert functions.jacobian(np.ones(1)) == pytest.approx([1.0])
