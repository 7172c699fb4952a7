"""The experiments on the hashing automaton: MOD_p and equality testing."""
