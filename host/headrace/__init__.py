"""Turbine discharge, with its uncertainty.

The names in `__init__.pyi` are the public API, and each is loaded when it is first used. Every
submodule is private, and may change in any release.
"""

import lazy_loader

from headrace.core.version import VERSION

__version__ = VERSION

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
