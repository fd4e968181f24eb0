"""MATPOWER .m files, parsed and never executed."""

from pathlib import Path

from cases.case import Case, warn_of_guessed_names
from cases.errors import CaseError
from cases.files.disk import read_text
from cases.matpower.reading import case_from_struct
from cases.mfile.statements import evaluate


def read_mfile(path: Path) -> Case:
    text, guessed = read_text(path)
    try:
        struct = evaluate(text)
    except CaseError as error:
        raise CaseError(error.problems, str(path)) from None
    case = case_from_struct(struct, path.stem, path)
    return warn_of_guessed_names(case) if guessed else case
