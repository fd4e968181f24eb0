"""The systems that ship with the package."""

from collections.abc import Callable

from cases.bundled import ieee14
from cases.case import Case

BUNDLED: dict[str, Callable[[], Case]] = {
    "ieee14": lambda: ieee14.stock().replace(name="ieee14"),
    "ieee14-congested": lambda: ieee14.congested(ieee14.stock()).replace(name="ieee14-congested"),
    "ieee14-stated": lambda: ieee14.stated().replace(name="ieee14-stated"),
    "ieee14-stated-congested": lambda: ieee14.congested(ieee14.stated()).replace(
        name="ieee14-stated-congested"
    ),
}
