"""Writing then reading is the identity; a damaged file gives a case or our own error."""

import io
import random
import tempfile
import zipfile
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cases import (
    Branches,
    Buses,
    Case,
    FuelSegment,
    Generators,
    Losses,
    MultiFuel,
    PiecewiseLinear,
    Polynomial,
    Zone,
    case_to_dict,
    check_case,
    load_case,
    write_case,
)

pytest.importorskip("openpyxl")

quick = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
numbers = st.floats(-1e9, 1e9) | st.sampled_from([1.045, 0.1 + 0.2, 1263.0])
positive = st.floats(1e-6, 1e6)
texts = st.text(max_size=6) | st.sampled_from(["=1+1", "1,5", "a;b", "'", '"', "-", "%{", "007"])
polynomials = st.builds(Polynomial, st.lists(numbers, max_size=5))
curves = polynomials | st.lists(numbers, min_size=2, max_size=4, unique=True).map(
    lambda outputs: PiecewiseLinear([(p, p / 3) for p in sorted(outputs)])
)
fuels = st.builds(
    lambda terms, e, fuel: MultiFuel(
        [FuelSegment(0, 40, terms, e, 0.1, fuel), FuelSegment(45, 100, terms[::-1])]
    ),
    st.lists(numbers, max_size=4),
    numbers,
    texts,
)


@st.composite
def cases(draw, beyond_matpower):
    def column(values, count):
        return draw(st.lists(values, min_size=count, max_size=count))

    def columns(count, **strategies):
        return {name: column(values, count) for name, values in strategies.items()}

    network = not beyond_matpower or draw(st.booleans())
    ids = draw(
        st.lists(st.integers(1, 10**12), min_size=1, max_size=4 if network else 1, unique=True)
    )
    count, lines = draw(st.integers(1, 3)), len(ids) - 1
    buses = columns(len(ids), pd=numbers, qd=numbers, va=numbers, names=texts)
    units = columns(count, bus=st.sampled_from(ids), status=st.integers(-1, 1), fuels=texts)
    units |= columns(count, qmax=positive | st.just(inf), mbase=numbers | st.just(nan))
    branches = columns(lines, r=numbers, x=positive, shift=numbers, rate=positive | st.just(inf))
    fields = {"costs": column(curves, count) if draw(st.booleans()) else None}
    if network:
        fields["dc_lines"] = draw(st.lists(st.tuples(numbers, numbers, numbers), max_size=2))
        if fields["costs"] and draw(st.booleans()):
            fields["reactive_costs"] = column(curves, count)
    if beyond_matpower:
        units |= columns(
            count, p_previous=st.sampled_from([nan, 50]), ramp_up=positive | st.just(inf)
        )
        buses["bs_min"] = buses["bs_max"] = column(numbers | st.just(nan), len(ids))
        branches["tap_min"] = branches["tap_max"] = column(positive | st.just(nan), lines)
        fields["zones"] = [Zone(row, 10, 20.5) for row in range(draw(st.integers(0, count)))]
        if fields["costs"] and draw(st.booleans()):
            fields["costs"][0] = draw(fuels)
        if not network and draw(st.booleans()):
            b = np.reshape(column(numbers, count**2), (count, count))
            fields["losses"] = Losses(b, column(numbers, count), draw(numbers))
    return Case(
        base_mva=draw(positive),
        buses=Buses.of(id=ids, **buses),
        generators=Generators.of(pmax=100, **units),
        branches=Branches.of(from_bus=ids[1:], to_bus=ids[:-1], **branches),
        network=network,
        flow_limit=draw(st.sampled_from("SPI")),
        description=draw(texts),
        **fields,
    )


@pytest.mark.parametrize("target", ["out.m", "out.xlsx", "out"])
@quick
@given(data=st.data())
def test_write_then_read_is_the_identity(target, data):
    case = data.draw(cases(beyond_matpower=target != "out.m"))
    with tempfile.TemporaryDirectory() as folder:
        write_case(case, Path(folder, target))
        again = load_case(Path(folder, target))
    assert again == case
    assert again.fingerprint == case.fingerprint


@quick
@given(cases(beyond_matpower=False))
def test_a_dict_is_read_back_as_it_was(case):
    case = case.replace(flow_limit="S")
    assert load_case(case_to_dict(case)) == case


SPLINTERS = [
    *(bytes([byte]) for byte in b"[](){}'\";,:=%.-+*/^~ \n\t0129ce\x00\xff"),
    *(b"end", b"Inf", b"NaN", b"1e999", b"1e300", b"...", b"if ", b"[]", b"mpc", b"-1", b"0.5"),
]
SCRIPT = b"""define_constants; k = find(mpc.bus(:, PD) > 1); v = zeros(1, 3); v(end) = 2^-1;
if size(k, 1) == 3, mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) / sqrt(4); else, x = {'a', 1}; end
mpc.branch(end, :) = []; mpc.bus_name = {'a'; 'b'; 'c'}; mpc.gen = [mpc.gen, ones(2, 1)];
"""


def damaged(data, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(data) + 1)
        patch = generator.choice([*SPLINTERS, b"", b"", data[generator.randrange(start + 1) :][:9]])
        cut = generator.choices([0, len(patch), 7, len(data)], [8, 16, 4, 1])[0]
        data = data[:start] + patch + data[start + cut :]
    return data


def damaged_member(data, generator):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        victim = generator.choice(old.namelist())
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), generator) if name == victim else old.read(name)
            )
    return buffer.getvalue()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "target", "trials"),
    [
        ("wb5", "out.m", 600),
        ("wb5", "out.mat", 600),
        ("wb5", "out", 300),
        ("zones6", "out", 300),
        ("multifuel10", "out", 100),
        ("zones6", "out.xlsx", 60),
    ],
)
def test_damage_gives_a_valid_case_or_our_own_error(tmp_path, name, target, trials):
    path, generator = tmp_path / target, random.Random(1)
    if target == "out.mat":
        scipy.io.savemat(path, {"mpc": case_to_dict(load_case(name)) | {"bus_name": [*"abcde"]}})
    else:
        write_case(load_case(name), path)
    originals = {file: file.read_bytes() for file in sorted(path.glob("*")) or [path]}
    if target == "out.m":
        originals[path] += SCRIPT
    refused = 0
    for trial in range(trials):
        file = generator.choice(list(originals))
        harm = damaged_member if target == "out.xlsx" and trial % 3 else damaged
        file.write_bytes(harm(originals[file], generator))
        # check_case turns CaseError into findings, and lets any other exception through.
        refused += any(finding.severity == "error" for finding in check_case(path))
        file.write_bytes(originals[file])
    assert 0 < refused < trials
