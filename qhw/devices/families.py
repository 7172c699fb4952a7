"""IBM's processor families: how to recognise one, and its typical static ZZ."""

from collections import Counter
from collections.abc import Collection

# In Hz: the median over the family's snapshots that report it, with the sign that most of them have.
_TYPICAL_ZZ = {"Falcon": -55e3, "Hummingbird": -70e3, "Eagle": -60e3, "Heron": 4e3, "Nighthawk": 9e3}
_HEAVY_HEX_DEGREE = 3


def typical_crosstalk(
    family: str | None, gates: Collection[str], pairs: Collection[tuple[int, int]]
) -> tuple[str, float]:
    """Return a family and its typical ZZ in Hz. An unknown family becomes the one with that gate and graph."""
    name = (family or "").capitalize()
    if name not in _TYPICAL_ZZ:
        if "cz" in gates:
            degrees = Counter(qubit for pair in pairs for qubit in pair)
            name = "Nighthawk" if max(degrees.values()) > _HEAVY_HEX_DEGREE else "Heron"
        else:
            name = "Eagle" if "ecr" in gates else "Falcon"
    return name, _TYPICAL_ZZ[name]
