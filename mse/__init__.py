"""Management-strategy evaluation with a real stock assessment in the loop.

The names in `__all__` are the public interface. Everything in the submodules is internal.
"""

import lazy_loader

__version__ = "0.3.0"

# Each name of __init__.pyi is imported on first use, so that `mse --help` and workers start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
