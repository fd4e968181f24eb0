"""The multiple of I added to the Hessian, so that the Newton step leads downhill."""

from fmsg.newton.system import NewtonSystem

_SMALLEST, _LARGEST = 1e-9, 1e40


class Shift:
    """`curved` says that a recent step met downward curvature; `least` is a caller's floor."""

    def __init__(self) -> None:
        self.value = self.least = 0.0
        self._last_needed = 0.0
        self._since_needed = 2
        self.curved_steps = 0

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
        self.curved_steps = self.curved_steps + 1 if self.curved else 0
        return True

    def factorise_barely(self, system: NewtonSystem, clearly: float) -> bool:
        """If a shift of `clearly` is too small, factorise with about the least that is not."""
        if system.factorise(clearly):
            return False
        low, high = clearly, max(2 * clearly, self.value)
        while not system.factorise(high):
            low, high = high, 8 * high
            if high > _LARGEST:
                return False
        while high > 1.3 * low:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if system.factorise(middle) else (middle, high)
        self.curved_steps = 0
        return system.factorise(high)
