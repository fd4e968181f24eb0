"""The methods by name, and which options go to which."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from comparisons.errors import InputError, did_you_mean
from comparisons.methods.task import Method

# Each module has `solve(task)`, and `check(options)`, which raises for bad options.
_MODULES = {"fmsg": "sharp", "ipopt": "ipopt", "ipopt-multistart": "multistart"}
# Options that mean the same to every built-in method, and so go to all of them.
_SHARED = ("tolerance", "max_iterations", "max_iter")


@dataclass(frozen=True)
class NamedMethod:
    name: str
    solve: Method
    check: Callable[[Mapping[str, Any]], object] = lambda options: None


def find_method(method: str | Method) -> NamedMethod:
    """A built-in method by name, or the user's own function."""
    if callable(method):
        return NamedMethod(getattr(method, "__name__", type(method).__name__), method)
    if method not in _MODULES:
        raise InputError(f"There is no method {method!r}.{did_you_mean(str(method), _MODULES)}")
    module = import_module(f"comparisons.methods.{_MODULES[method]}")
    return NamedMethod(method, module.solve, module.check)


def share_out(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """`METHOD.NAME` goes to that method. A bare name goes to F-MSG or, without it, to all."""
    shares: dict[str, dict[str, Any]] = {name: {} for name in names}
    for key, value in sorted(options.items(), key=lambda entry: "." in entry[0]):
        method, _, option = key.rpartition(".")
        if method and method not in shares:
            raise InputError(
                f"Option {key!r} is for a method that is not run.{did_you_mean(method, names)}"
            )
        for_all = option in _SHARED or "fmsg" not in shares
        for name in [method] if method else names if for_all else ["fmsg"]:
            shares[name][option] = value
    return shares
