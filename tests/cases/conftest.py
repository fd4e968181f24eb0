import pytest

from cases import CaseError, load_case

THREE_BUS = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1  3  0   0   0  0  1  1  0  230  1  1.1  0.9;
    2  2  20  5   0  0  1  1  0  230  1  1.1  0.9;
    7  1  80  30  0  4  1  1  0  230  1  1.1  0.9;
];
mpc.gen = [
    1  0  0  60  -60  1  100  1  150  10;
    2  0  0  40  -40  1  100  1  50   0;
];
mpc.branch = [
    1  2  0.01  0.1  0.02  90  0  0  0     0  1  -30  30;
    2  7  0.02  0.2  0     0   0  0  0.98  0  1  -30  30;
    1  7  0.03  0.3  0     0   0  0  0     0  1  -30  30;
];
mpc.gencost = [
    2  0  0  3  0.01  20  100;
    2  0  0  3  0.02  25  50;
];
"""


@pytest.fixture(scope="session")
def three_bus_text():
    """21 lines, so that an appended statement is on line 22."""
    return THREE_BUS


@pytest.fixture
def read_m(tmp_path):
    def read(appended="", text=THREE_BUS, encoding="utf-8"):
        path = tmp_path / "three.m"
        path.write_bytes((text + appended).encode(encoding))
        return load_case(path)

    return read


@pytest.fixture
def three_bus(read_m):
    return read_m()


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(call, *arguments, **keywords):
        with pytest.raises(CaseError) as caught:
            call(*arguments, **keywords)
        return "\n".join(caught.value.problems)

    return message
