"""I/O maps, and the Modbus and S7 drivers."""
