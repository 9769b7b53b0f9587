"""A proof by induction that the equations which the scan runs are safe."""
