"""From a name, a path or a dict to a `Case`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cases.bundled import BUNDLED, load_bundled
from cases.case import Case
from cases.errors import CaseError
from cases.libraries import find_in_library
from cases.matrices import case_from_struct
from cases.mfile import read_mfile

Source = str | os.PathLike[str] | Mapping[str, Any] | Case


def load_case(source: Source) -> Case:
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        return case_from_struct(source, "case")
    if isinstance(source, str) and source in BUNDLED:
        return load_bundled(source)
    path = Path(source) if Path(source).is_file() else find_in_library(str(source))
    if path is None:
        raise CaseError(f"there is no case or file '{source}'")
    return read_mfile(path)
