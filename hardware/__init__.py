"""The reference circuit, its drawings and its simulation. docs/circuit.md describes it."""
