"""Quantum hashing and the QFT on IBM devices, laid along covering walks of a cactus.

The public names are listed in __init__.pyi. Each is imported on first use, so `import qhw` loads no Qiskit.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
