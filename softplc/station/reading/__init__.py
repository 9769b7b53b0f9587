"""From the text of a station file to its layout."""
