"""Surrogates of expensive simulations, by sparse polynomial chaos along the few directions that matter.

The four names here are the public interface; the modules below are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from adaptpce.common.errors import InputError

if TYPE_CHECKING:
    from adaptpce.api import fit
    from adaptpce.surrogate import Surrogate, load

__all__ = ["InputError", "Surrogate", "fit", "load"]


def __getattr__(name: str) -> Any:
    # On first use, so that a command imports only what it needs.
    if name not in __all__:
        raise AttributeError(f"module 'adaptpce' has no attribute '{name}'")
    return getattr(import_module("adaptpce.api" if name == "fit" else "adaptpce.surrogate"), name)
