"""A soft railway interlocking. Its public surface is the command line, the files and OPC UA."""
