"""A method in a form that reaches any worker, with a hash of the user's source."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from comparisons.errors import InputError
from comparisons.methods import NamedMethod, find_method, is_built_in
from comparisons.methods.own import Script, find_script, import_function, registered_methods
from comparisons.methods.task import Method


@dataclass(frozen=True)
class Shipment:
    """With neither `script` nor `pickled`, the worker finds the method by its name."""

    name: str
    source_hash: str | None = None
    script: Script | None = None
    pickled: bytes | None = None

    def unpack(self) -> NamedMethod:
        if self.script:
            return NamedMethod(self.name, self.script.load())
        if self.pickled:
            return NamedMethod(self.name, pickle.loads(self.pickled))
        if ":" in self.name and not is_built_in(self.name):
            return NamedMethod(self.name, import_function(self.name))
        return find_method(self.name)


def pack(method: Any, folder: Path) -> Shipment:
    """Files are looked for from `folder`."""
    if callable(method):
        name = find_method(method).name
        home = inspect.getmodule(method)
        installed = _package_sources(home.__name__) if home and _is_outside_package(home) else ()
        source_hash = _hash([*_definition(method, set()), *installed])
        return Shipment(name, source_hash, pickled=_pickled(method, name))
    if not isinstance(method, str):
        raise InputError(f'A method is a name such as "fmsg", not {method!r}.')
    if is_built_in(method):
        return Shipment(method)
    if ":" in method and (script := find_script(method, folder)):
        return Shipment(method, _hash(source for _, source in script.sources), script)
    shipment = Shipment(method)
    shipment.unpack()
    module = (method if ":" in method else registered_methods()[method]).partition(":")[0]
    return replace(shipment, source_hash=_hash(_package_sources(module)))


def _hash(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part.replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


def _package_sources(module: str) -> Iterator[bytes]:
    package = sys.modules[module.partition(".")[0]]
    folders = getattr(package, "__path__", ())
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    for file in files or [Path(getattr(package, "__file__", None) or "")]:
        if file.is_file():
            yield file.read_bytes()


def _is_users(module: ModuleType | None) -> bool:
    """Neither Python's, nor installed, nor ours."""
    if module is None or module.__name__ == "__main__":
        return True
    if module.__name__.partition(".")[0] in ("cases", "comparisons", "fmsg", "models"):
        return False
    file = getattr(module, "__file__", None)
    if file is None or {"site-packages", "dist-packages"} & set(Path(file).parts):
        return False
    return not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def _is_outside_package(module: ModuleType) -> bool:
    """Installed, and so perhaps upgraded since the last run."""
    return (
        not _is_users(module) and module.__name__.partition(".")[0] not in sys.stdlib_module_names
    )


def _pickled(function: Method, name: str) -> bytes:
    import cloudpickle

    # By value, since a worker elsewhere cannot import the user's module.
    module = inspect.getmodule(function)
    by_value = module is not None and _is_users(module)
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"The method {name} cannot be sent to a worker ({error}). "
            "Put it in a file, and name it as mine.py:solve."
        ) from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def _definition(thing: Any, seen: set[int]) -> Iterator[bytes]:
    """A function's code with the values and helpers it names, wherever in its file it stands."""
    parts: Iterable[Any]
    if isinstance(thing, str | bytes | int | float | complex | Path | None):
        yield repr(thing).encode()
        return
    if inspect.isfunction(thing) or inspect.isclass(thing) or inspect.ismodule(thing):
        yield thing.__name__.encode()
        if id(thing) in seen or not _is_users(inspect.getmodule(thing)):
            return
        seen.add(id(thing))
    if inspect.ismodule(thing):
        parts = _package_sources(thing.__name__)
    elif inspect.isclass(thing):
        members = vars(thing).items()
        own = [entry for key, entry in members if callable(entry) or not key.startswith("_")]
        parts = [*thing.__bases__, *own]
    elif inspect.isfunction(thing):
        named = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
        enclosed = inspect.getclosurevars(thing).nonlocals
        parts = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, enclosed, *named]
    elif isinstance(thing, CodeType):
        parts = [thing.co_code, thing.co_names, thing.co_consts]
    elif inspect.ismethod(thing):
        parts = [thing.__func__, thing.__self__]
    elif isinstance(thing, partial):
        parts = [thing.func, thing.args, thing.keywords]
    elif isinstance(thing, dict):
        parts = thing.items()
    elif isinstance(thing, list | tuple):
        parts = thing
    elif isinstance(thing, set | frozenset):
        parts = sorted(thing, key=repr)
    elif hasattr(thing, "to_numpy") or hasattr(thing, "tolist"):
        parts = [(thing.to_numpy() if hasattr(thing, "to_numpy") else thing).tolist()]
    else:
        is_new = id(thing) not in seen and _is_users(inspect.getmodule(type(thing)))
        parts = [type(thing), getattr(thing, "__dict__", None) if is_new else None]
        seen.add(id(thing))
    for part in parts:
        yield from _definition(part, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
