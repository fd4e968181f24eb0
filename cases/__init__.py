"""Test systems as typed, immutable data: load, edit, check and write them."""

from cases.case import Case, topology
from cases.connectivity import Topology
from cases.costs import Cost, FuelSegment, Losses, MultiFuel, PiecewiseLinear, Polynomial, Zone
from cases.errors import CaseError
from cases.loading import load_case
from cases.tables import Branches, Buses, Generators

__all__ = [
    "Branches",
    "Buses",
    "Case",
    "CaseError",
    "Cost",
    "FuelSegment",
    "Generators",
    "Losses",
    "MultiFuel",
    "PiecewiseLinear",
    "Polynomial",
    "Topology",
    "Zone",
    "load_case",
    "topology",
]
