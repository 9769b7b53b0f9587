"""From a station file to its layout and its control table."""
