"""`python -m qhw`."""

from qhw.cli import main

main()
