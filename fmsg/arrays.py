"""Array types, and index arithmetic on fixed sparse patterns."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def largest(values: Floats) -> float:
    """The infinity norm; zero for no values."""
    return float(np.abs(values).max(initial=0.0))


def norm(values: Floats) -> float:
    """The Euclidean norm."""
    return float(np.sqrt(values @ values))


def sum_by(indices: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values at each index below `size`."""
    return np.bincount(indices, values, size).astype(float, copy=False)


def pointers(counts: Indices) -> Indices:
    """Where each of consecutive runs of the given lengths starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.intp)


def ranges(starts: Indices, counts: Indices) -> Indices:
    """The ranges [start, start + count), one after another."""
    offsets = pointers(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def group(keys: Indices) -> tuple[Indices, Indices, Indices]:
    """Sort by key: the order, pointers to the runs of equal keys in it, and each run's key."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    first = np.ones(len(keys), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    starts = np.flatnonzero(first)
    return order, np.append(starts, len(keys)), ordered[starts]


def compressed_rows(data: Floats, columns: Indices, starts: Indices, width: int) -> csr_array:
    """A CSR matrix with 32-bit indices, which halve the memory traffic of a product."""
    return csr_array(
        (data, columns.astype(np.int32), starts.astype(np.int32)), shape=(len(starts) - 1, width)
    )


def pairs_within(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every pair i >= j of positions inside each range."""
    left = ranges(starts, counts)
    first = np.repeat(starts, counts)
    partners = left - first + 1
    return np.repeat(left, partners), ranges(first, partners)


def pairs_between(
    starts: Indices, counts: Indices, other_starts: Indices, other_counts: Indices
) -> tuple[Indices, Indices]:
    """Every position of each range with every position of its partner range."""
    partners = np.repeat(other_counts, counts)
    left = np.repeat(ranges(starts, counts), partners)
    return left, ranges(np.repeat(other_starts, counts), partners)


class ProductSums:
    """Sums of `a[left] * b[right]` over the terms that share a key, in one sparse product."""

    def __init__(self, keys: Indices, left: Indices, right: Indices, left_size: int) -> None:
        order, starts, self.keys = group(keys)
        self._right = right[order]
        self._matrix = compressed_rows(np.empty(len(keys)), left[order], starts, left_size)

    def __call__(self, a: Floats, b: Floats) -> Floats:
        np.take(b, self._right, out=self._matrix.data, mode="clip")
        sums: Floats = self._matrix @ a
        return sums
