"""MATPOWER .m files, parsed and never executed."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cases.case import Case
from cases.errors import CaseError, quoted
from cases.matrices import case_from_struct

_FIELD = re.compile(r"mpc\.(\w+)\s*=\s*(?:\[([^\]]*)\]|\{[^}]*\}|'[^']*'|([\d.]+))\s*;?")


def read_mfile(path: Path) -> Case:
    text = re.sub(r"%.*|function .*", "", path.read_text(errors="replace"))
    if rest := _FIELD.sub("", text).strip():
        raise CaseError(f"cannot evaluate {quoted(rest)}", str(path))
    struct: dict[str, Any] = {}
    for name, matrix, scalar in _FIELD.findall(text):
        if rows := [row.split() for row in re.split("[;\n]", matrix or scalar) if row.strip()]:
            struct[name] = np.array(rows, dtype=float)
    return case_from_struct(struct, path.stem, path)
