import numpy as np
import pytest

from cases import Polynomial, add_valve_points, check_case, edit_case, load_case


def test_two_edits_give_the_congested_case():
    stock = load_case("ieee14")
    congested = load_case("ieee14-congested")
    assert edit_case(stock, ["gen.2.pmax=30", "branch.1-2.rate=120"]) == congested
    assert edit_case(stock, {"Gen.2.Pmax": np.int64(30), "branch.2-1.RATE_A": "120"}) == congested
    assert stock == load_case("ieee14")


def test_buses_go_by_id_and_validation_waits_for_the_last_edit(three_bus):
    edits = ["bus.7.bs_min=0", "bus.7.bs_max=30", "gen.2.pmin=70", "gen.2.pmax=80"]
    case = edit_case(three_bus, edits)
    assert (case.buses.bs_max[2], case.generators.pmin[1]) == (30, 70)
    assert np.isnan(edit_case(case, ["bus.7.bs_min=none", "bus.7.bs_max=none"]).buses.bs_max[2])


def test_cost_terms_go_by_power(three_bus, refusal):
    case = edit_case(three_bus, ["gen.1.cost_p3=1e-4", "gen.2.c1=30", "gen.2.cost_q2=0.5"])
    assert case.costs == (Polynomial((100, 20, 0.01, 1e-4)), Polynomial((50, 30, 0.02)))
    assert case.reactive_costs == (Polynomial((0,)), Polynomial((0, 0, 0.5)))
    unpriced = three_bus.replace(costs=None)
    assert "generators 2 still have none" in refusal(edit_case, unpriced, ["gen.1.cost_p1=3"])


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("gen.3.pmax=1", "from 1 to 2"),
        ("gen.0.pmax=1", "from 1 to 2"),
        ("bus.3.pd=1", "there is no bus 3"),
        ("gen.1.pmaks=1", "Did you mean 'pmax'"),
        ("gen.1.a=1", "Papers disagree"),
        ("gen.1.pmax=1,5", "not a number"),
        ("gen.1.pmax", "TABLE.ID.COLUMN=VALUE"),
        ("branch.7-2.tap=1.02", "write branch.2-7.tap"),
        ("branch.1-9.rate=1", "no branch joins"),
    ],
)
def test_bad_settings(three_bus, refusal, setting, expected):
    assert expected in refusal(edit_case, three_bus, [setting])


def test_parallel_branches_must_be_named_by_row(read_m, refusal):
    case = read_m("mpc.branch(4, :) = mpc.branch(1, :); mpc.branch(4, 1:2) = [2 1];")
    assert "rows 1, 4 all join" in refusal(edit_case, case, ["branch.1-2.rate=5"])


def test_load_levels(three_bus, refusal):
    for case in (edit_case(three_bus, load_scale=1.5), edit_case(three_bus, demand=150)):
        assert case.buses.pd.tolist() == [0, 30, 120]
        assert case.buses.qd.tolist() == [0, 7.5, 45]
    assert edit_case(three_bus, ["bus.2.type=4"], demand=40).buses.pd[2] == 40
    assert "not both" in refusal(edit_case, three_bus, load_scale=1, demand=1)
    assert "finite number" in refusal(edit_case, three_bus, load_scale=float("nan"))


def test_only_a_proven_demand_of_unedited_data_has_an_optimum():
    case = load_case("valve13")
    assert edit_case(case, demand=2520).known_optimum == 24169.9177
    assert edit_case(case, demand=2500).known_optimum is None
    assert edit_case(case, ["gen.3.valve_e=150"], demand=2520).known_optimum is None
    assert edit_case(load_case("zones6"), demand=900).known_optimum == 10746.9354


def test_valve_point_rule(three_bus):
    units = add_valve_points(three_bus).generators
    assert units.valve_e == pytest.approx([0.03 * (3325 - 301), 0.03 * (1350 - 50)])
    assert units.valve_f == pytest.approx([4 * np.pi / 140, 4 * np.pi / 50])


def findings(case, edits="", **keywords):
    return "\n".join(map(str, check_case(edit_case(case, edits.split(), **keywords))))


def test_a_sound_case_has_no_findings(three_bus):
    assert check_case(three_bus) == []


def test_a_faulty_or_missing_case_gives_findings(tmp_path, three_bus_text):
    (tmp_path / "bad.m").write_text(three_bus_text + "mpc.gen(:, 10) = 999;")
    assert [finding.severity for finding in check_case(tmp_path / "bad.m")] == ["error", "error"]
    assert "Did you mean 'ieee14'" in check_case("iee14")[0].message


def test_plain_infeasibility_is_explained(three_bus):
    assert findings(three_bus, load_scale=3) == (
        "infeasible: the load of 300 MW is above the units' capacity of 200 MW"
    )
    assert "infeasible: no unit in service supplies the load of 80 MW on the island of bus 7" in (
        findings(three_bus, "branch.2.status=0 branch.3.status=0")
    )
    assert findings(three_bus, "gen.1.pmin=120 branch.*.r=0") == (
        "infeasible: the units' minimum output of 120 MW is above the load of 100 MW"
    )


def test_only_what_is_certain_is_called_infeasible(three_bus):
    assert findings(three_bus, "gen.1.pmin=120").startswith("notice: probably")
    assert findings(three_bus, "branch.1.r=-0.01", demand=201).startswith("notice: probably")
    assert findings(three_bus, "bus.7.gs=-10", demand=212) == ""  # it gives 12.1 MW at 1.1 p.u.
    assert findings(three_bus, "bus.7.gs=-10", demand=213).startswith("infeasible")


def test_capacity_without_a_network_counts_ramps_and_losses():
    case = load_case("zones6")  # its ramp limits allow 1435 MW, of which about 17 are lost
    assert findings(case, demand=1410) == ""
    assert "after losses" in findings(case, demand=1430)
    assert "minimum output of 250 MW" in findings(load_case("valve3"), demand=249)
