"""Test systems as typed, immutable data: load, edit, check and write them."""

from cases.case import Case, topology
from cases.catalogue import CaseEntry, list_cases
from cases.checks import Finding, check_case
from cases.connectivity import Topology
from cases.costs import Cost, FuelSegment, Losses, MultiFuel, PiecewiseLinear, Polynomial, Zone
from cases.edits import edit_case
from cases.errors import CaseError
from cases.loading import load_case
from cases.matpower.writing import case_to_dict
from cases.tables import Branches, Buses, Generators
from cases.valve_points import add_valve_points
from cases.writing import write_case

__all__ = [
    "Branches",
    "Buses",
    "Case",
    "CaseEntry",
    "CaseError",
    "Cost",
    "Finding",
    "FuelSegment",
    "Generators",
    "Losses",
    "MultiFuel",
    "PiecewiseLinear",
    "Polynomial",
    "Topology",
    "Zone",
    "add_valve_points",
    "case_to_dict",
    "check_case",
    "edit_case",
    "list_cases",
    "load_case",
    "topology",
    "write_case",
]
