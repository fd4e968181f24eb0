"""The multiple of I added to the Hessian, so that the Newton step leads downhill."""

from fmsg.newton.system import NewtonSystem

_SMALLEST, _LARGEST = 1e-9, 1e40


class Shift:
    """`curved` says that a recent step met downward curvature; `least` is a caller's floor."""

    def __init__(self) -> None:
        self.value = self.least = 0.0
        self._last_needed = 0.0
        self._since_needed = 2

    @property
    def curved(self) -> bool:
        return self._since_needed < 2

    def factorise(self, system: NewtonSystem, damping: float, step_was_short: bool) -> bool:
        """Find a shift of at least `damping` that gives the right inertia; False if none does."""
        shift = self.value / 4 if self._since_needed == 0 else 0.0
        if step_was_short and self.curved:
            # A shift that barely suffices gives a huge direction, and so a tiny step along it.
            shift = self.value * 4
        shift = max(shift, damping, self.least)
        self._since_needed += 1
        while not system.factorise(shift):
            self._since_needed = 0
            if shift:
                shift *= 8 if self._last_needed else 100
            else:
                shift = max(self._last_needed / 4, _SMALLEST) if self._last_needed else 1e-4
            if shift > _LARGEST:
                return False
        self.value = shift
        if self.curved and shift:
            self._last_needed = shift
        return True
