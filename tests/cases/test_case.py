import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cases import (
    Branches,
    Buses,
    Case,
    FuelSegment,
    Generators,
    Losses,
    MultiFuel,
    PiecewiseLinear,
    Zone,
    edit_case,
    load_case,
    topology,
)


def test_columns_stay_read_only_through_pickling():
    case = pickle.loads(pickle.dumps(load_case("zones6")))
    assert case == load_case("zones6")
    assert case.known_optimum == 15449.8995
    for array in (case.generators.pmax, case.losses.b, topology(case).island):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_a_table_does_not_share_the_callers_array():
    loads = np.array([1.0, 2.0])
    buses = Buses.of(id=[1, 2], pd=loads)
    loads[0] = 9
    assert buses.pd.tolist() == [1, 2]


def test_fingerprint_follows_numbers_and_not_names(three_bus):
    renamed = three_bus.replace(name="x", buses=three_bus.buses.replace(names="abc", gs=-0.0))
    assert renamed.fingerprint == three_bus.fingerprint
    changed = [
        three_bus.replace(flow_limit="P"),
        three_bus.replace(zones=[Zone(0, 20, 30)]),
        edit_case(three_bus, ["gen.1.cost_p0=101"]),
        edit_case(three_bus, ["branch.1.x=0.1000000001"]),
        edit_case(three_bus, ["bus.7.bs_min=0", "bus.7.bs_max=9"]),
    ]
    assert len({case.fingerprint for case in [three_bus, *changed]}) == 6


def test_known_optimum_belongs_to_its_data():
    case = load_case("wb5")
    heavier = case.buses.replace(pd=case.buses.pd * 1.1)
    assert case.replace(buses=heavier).known_optimum is None
    assert dataclasses.replace(case, buses=heavier).known_optimum is None
    assert case.replace(flow_limit="P").known_optimum is None
    assert case.replace(known_optimum=None).known_optimum is None


def test_bus_index(three_bus, refusal):
    assert three_bus.bus_index([7, 1, 7]).tolist() == [2, 0, 2]
    assert "no bus 3, 8" in refusal(three_bus.bus_index, [1, 8, 3])


def test_all_faults_are_listed_at_once_by_row(read_m, refusal):
    message = refusal(
        read_m,
        "mpc.gen(2, [9 10]) = [0 50]; mpc.branch(2, 2) = 9; mpc.branch(3, 3:4) = 0;"
        "mpc.bus(2, 3) = NaN; mpc.gencost(1, 1) = 3;",
    )
    assert "generator 2: pmin 50 is above pmax 0" in message
    assert "branch 2 (2-9): bus 9 is not in the bus table" in message
    assert "branch 3 (1-7): r and x are both 0" in message
    assert "bus 2 (row 2): pd is NaN" in message
    assert "gencost row 1: the model is 3" in message


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (
            "bus.*.type=4",
            "every bus is isolated (type 4), so nothing is left to dispatch: buses 1, 2, 7",
        ),
        ("bus.2.type=5", "bus 2 (row 2): type is 5"),
        ("bus.7.id=2", "bus 2 (row 3): an earlier row has this id"),
        ("gen.1.bus=1.5", "generator 1: bus is 1.5, not a whole number"),
        ("branch.1.status=2", "branch 1 (1-2): status is 2"),
        ("branch.1.to_bus=1", "both ends are the same bus"),
        ("branch.2.tap_min=0.9", "give both tap_min and tap_max"),
        ("gen.1.pc1=50 gen.1.pc2=10", "generator 1: its capability curve needs pc1"),
        ("gen.1.pmax=inf gen.1.valve_e=1 gen.1.valve_f=1", "need finite pmin and pmax"),
        ("gen.2.p_previous=90 gen.2.ramp_down=10", "generator 2: from p_previous 90"),
    ],
)
def test_faults(three_bus, refusal, edits, expected):
    assert expected in refusal(edit_case, three_bus, edits.split())


@pytest.mark.parametrize(
    "edits",
    [
        "gen.2.pmin=-20 gen.2.pmax=0",
        "gen.2.pmin=-20 gen.2.pmax=0 gen.2.qmax=0 gen.2.qg=3",
        "gen.2.status=0 gen.2.pmin=99",
        "branch.1.status=0 branch.1.r=0 branch.1.x=0",
        "gen.1.pmax=inf gen.1.qmin=-inf branch.1.rate=inf",
        "branch.1.r=-0.01 branch.1.x=-0.1 bus.1.vmin=1.1",
    ],
)
def test_quirks_that_matpower_allows_are_kept(three_bus, edits):
    assert edit_case(three_bus, edits.split()) != three_bus


def test_non_convex_data_are_refused_by_row(refusal):
    case = load_case("valve3")  # unit 3 runs from 50 to 200 MW
    for zones in ([Zone(2, 40, 210)], [Zone(2, 50, 200)]):
        assert "generator 3: prohibited zones (rows 1) cover" in refusal(case.replace, zones=zones)
    overlapping = [Zone(2, 40, 120), Zone(2, 110, 210)]
    assert "zones 1 and 2 (generator 3) overlap" in refusal(case.replace, zones=overlapping)
    assert "zone 1: there is no generator 4" in refusal(case.replace, zones=[Zone(3, 1, 2)])
    losses = Losses(np.eye(2), np.zeros(3))
    assert "B is 2 by 2, but 3 generators" in refusal(case.replace, losses=losses)

    case = load_case("multifuel10")
    fuels = MultiFuel((FuelSegment(100, 200, (0, 1)), FuelSegment(190, 250, (0, 2))))
    assert "generator 1: cost segments 1 (100 to 200 MW) and 2 (190 to 250 MW) overlap" in refusal(
        case.replace, costs=(fuels, *case.costs[1:])
    )
    backwards = PiecewiseLinear(((20, 1), (10, 2)))
    assert "generator 1: cost points" in refusal(case.replace, costs=(backwards, *case.costs[1:]))


def test_a_zone_that_covers_the_ramp_window_is_refused(refusal):
    edits = {"gen.1.p_previous": 225, "gen.1.ramp_up": 5, "gen.1.ramp_down": 5}
    assert "cover its range, 220 to 230 MW" in refusal(edit_case, load_case("zones6"), edits)


def test_an_isolated_bus_takes_its_units_and_branches(three_bus):
    layout = topology(edit_case(three_bus, ["bus.1.type=4"]))
    assert layout.generator_on.tolist() == [False, True]
    assert layout.branch_on.tolist() == [False, True, False]
    assert layout.island.tolist() == [-1, 0, 0]
    assert layout.reference.tolist() == [False, True, False]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.tuples(st.integers(0, 29), st.integers(1, 29)), min_size=1, max_size=40))
def test_islands_agree_with_scipy(pairs):
    start, step = np.array(pairs).T
    end = (start + step) % 30
    layout = topology(
        Case(
            buses=Buses.of(id=np.arange(30) + 1),
            generators=Generators.of(bus=[5], pmax=1),
            branches=Branches.of(from_bus=start + 1, to_bus=end + 1, x=0.1),
        )
    )
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(30, 30))
    count, labels = connected_components(graph, directed=False)
    assert layout.island.tolist() == labels.tolist()
    assert sorted(layout.island[layout.reference]) == list(range(count))


def test_loading_imports_nothing_heavy():
    script = (
        "import sys, cases; cases.check_case('ieee14'); cases.check_case('case9');"
        "print([m for m in ('pandas', 'scipy', 'openpyxl', 'matpower') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
