"""From a Pyomo model to vectorised values, sparse Jacobian and sparse Hessian."""

from fmsg.extraction.model import Extraction, extract

__all__ = ["Extraction", "extract"]
