"""The independent judge: cost and violations from the case and a dispatch alone.

It shares no equation with the model, so that a fault there cannot fool both methods unseen.
"""

from dataclasses import dataclass

import numpy as np

from cases import Case
from comparisons.dispatch import Dispatch
from comparisons.verifier.limits import Limit, Limits
from comparisons.verifier.network import Flows, check_network
from comparisons.verifier.units import check_single_balance, check_units, true_cost

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """`max_violation` is in p.u. (radians for angles); `violations` come worst first.

    `imbalance` is generation less load and `loss`, in MW. `cost` is None for a case without costs.
    """

    feasible: bool
    cost: float | None
    max_violation: float
    tolerance: float
    imbalance: float
    loss: float
    violations: list[Limit]
    binding: list[Limit]
    flows: Flows


def verify(case: Case, dispatch: Dispatch, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a dispatch by the case's true costs and limits."""
    dispatch.require_fit(case)
    limits = Limits(tolerance)
    with np.errstate(all="ignore"):
        check_units(case, dispatch, limits)
        if case.network:
            flows, imbalance, loss = check_network(case, dispatch, limits)
        else:
            flows, (imbalance, loss) = Flows.none(), check_single_balance(case, dispatch, limits)
        cost = true_cost(case, dispatch)
    return Verdict(
        *(limits.worst <= tolerance, cost, limits.worst, tolerance, imbalance, loss),
        *(sorted(limits.broken, key=lambda limit: -limit.excess), limits.binding, flows),
    )
