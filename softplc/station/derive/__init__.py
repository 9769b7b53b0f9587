"""From a layout to its control table."""
