"""Import Pyomo and SciPy in the order that keeps start-up short.

Pyomo hooks the import of SciPy to load `scipy.stats`, a second's work that we never use. With
Pyomo imported first and SciPy found by the standard finder, Pyomo loads it on first use instead.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder

import_module("pyomo.core")
sys.meta_path.insert(0, PathFinder)
try:
    import_module("scipy")
finally:
    sys.meta_path.remove(PathFinder)
