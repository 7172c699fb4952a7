"""From walks to gates: hashing, the QFT, and lowering to a device's native gates."""
