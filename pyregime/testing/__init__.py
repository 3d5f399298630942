"""Cross-language regression tests: assert that Python's numbers match R's."""

import lazy_loader

# pytest loads this package in every project, so it must cost nothing until it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
