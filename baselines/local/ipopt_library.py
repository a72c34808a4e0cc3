"""Ipopt's ``Problem``: cyipopt's, or else CasADi's."""

import sys
from contextlib import suppress
from importlib import import_module, util
from typing import Any


def _alone() -> Any:
    """cyipopt's extension. Its package imports most of SciPy, so that is run only once something of it is asked for."""
    if "cyipopt" in sys.modules or not (spec := util.find_spec("cyipopt")) or not (loader := spec.loader):
        raise ImportError
    package = sys.modules["cyipopt"] = util.module_from_spec(spec)

    def finish(name: str) -> Any:
        del package.__getattr__
        loader.exec_module(package)
        return getattr(package, name)

    try:
        extension = import_module("ipopt_wrapper")
    except ImportError:  # as where the package must first say where its libraries are
        del sys.modules["cyipopt"]
        raise
    vars(package)["__getattr__"] = finish
    return extension


def _library() -> Any:
    with suppress(ImportError):
        return _alone()
    with suppress(ImportError):
        return import_module("cyipopt")
    from baselines.local import casadi_ipopt

    return casadi_ipopt


Problem = _library().Problem
