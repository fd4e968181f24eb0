"""Declared pieces on a model that has nothing to do with power."""

import pyomo.core as pyo
import pytest
from pyomo.opt import SolverFactory

import fmsg


def with_suffix(model):
    model.pieces = pyo.Suffix(direction=pyo.Suffix.LOCAL, datatype=None)
    return model


def bulk_discounts():
    """Buy 10 from three suppliers. The optimum is 8 at the bulk price of 1 and 2 at 2: 12."""
    m = with_suffix(pyo.ConcreteModel())
    m.x, m.bill = pyo.Var([0, 1, 2], bounds=(0, 8)), pyo.Var([0, 1])
    m.need = pyo.Constraint(expr=sum(m.x.values()) == 10)
    m.cost = pyo.Objective(expr=m.bill[0] + m.bill[1] + 2 * m.x[2])
    for i, (least, price) in enumerate([(7, 1.0), (5, 1.5)]):
        pieces = [(0, least, 3 * m.x[i]), (least, 8, price * m.x[i])]
        m.pieces[m.x[i]] = {"pieces": pieces, "value": m.bill[i]}
    return m


@pytest.mark.parametrize(
    "changes", [{}, {"penalty": 0.01}, {"slack_form": "squared"}, {"restarts": 2}]
)
def test_jumps_in_cost(changes):
    m = bulk_discounts()
    SolverFactory("fmsg").solve(m, options=changes)
    assert [variable.value for variable in m.x.values()] == pytest.approx([8, 0, 2], abs=1e-5)
    assert pyo.value(m.cost) == pytest.approx(12)


def test_a_point_of_the_relaxation_is_not_called_feasible():
    result = fmsg.solve(bulk_discounts(), {"max_iterations": 5})
    assert (result.status, result.violation < 1e-7) == ("iteration_limit", True)
    assert not result.feasible


def test_gaps_without_any_constraint():
    m = with_suffix(pyo.ConcreteModel())
    m.x = pyo.Var(initialize=0)
    m.gain = pyo.Objective(expr=-((m.x - 2.6) ** 2), sense=pyo.maximize)
    m.pieces[m.x] = {"pieces": [(0, 1, 0), (2, 2, 0), (3, 3, 0), (5, 9, 0)]}
    result = fmsg.solve(m)
    assert (result.status, result.x[0], result.cost) == ("optimal", 3, pytest.approx(-0.16))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.pieces[m.x[0]].update(pieces=[(2, 1, 0)]), "finite, ordered ends"),
        (lambda m: m.pieces[m.x[0]].update(pieces=[(9, 10, 0)]), "no piece within"),
        (lambda m: m.pieces[m.x[0]].update(pieces=[(0, 8, m.x[1])]), "depends on another"),
        (lambda m: m.add_component("cap", pyo.Constraint(expr=m.bill[0] <= 5)), "linear term"),
    ],
)
def test_a_faulty_declaration_is_refused(spoil, message):
    m = bulk_discounts()
    spoil(m)
    with pytest.raises(fmsg.ModelError, match=message):
        fmsg.solve(m)
