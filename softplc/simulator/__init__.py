"""A simulated field: points, lamps, barriers and trains, served as real devices."""
