"""The OPC UA server, its clients, and the link between interlockings."""
