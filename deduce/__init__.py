"""Chart parsing as weighted deduction. What is not named in `__init__.pyi` or in the manual is private."""

import lazy_loader

__version__ = "0.1.0"

# Names are imported when first used, so that a small command does not wait for numpy or numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
