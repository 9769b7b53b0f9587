"""The devices of an I/O map, served over their real protocols, with their faults."""
