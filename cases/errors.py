"""The one error that bad case data raises."""

from collections.abc import Iterable

_SHOWN = 25


class CaseError(ValueError):
    """A case cannot be read, built or written. `problems` lists every fault found."""

    def __init__(self, problems: str | Iterable[str], where: str = "") -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        self.where = where
        super().__init__(self.problems, where)

    def __str__(self) -> str:
        prefix = f"{self.where}: " if self.where else ""
        if len(self.problems) == 1:
            return prefix + self.problems[0]
        lines = [f"{prefix}{len(self.problems)} problems"]
        lines += [f"  - {problem}" for problem in self.problems[:_SHOWN]]
        if len(self.problems) > _SHOWN:
            lines.append(f"  ... and {len(self.problems) - _SHOWN} more (`fmsg check` lists all)")
        return "\n".join(lines)


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest valid name, or nothing when none is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(name, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short when there are many."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def quoted(text: object, most: int = 60) -> str:
    """A user's text, made short and printable for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= most else shown[:most] + "...")
