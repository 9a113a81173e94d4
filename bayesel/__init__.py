"""Bayesian inference after selection.

The public names are listed in ``__init__.pyi``. Each is imported at its first use, so the package loads at once.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
