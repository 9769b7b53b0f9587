"""The generated test campaign: its tests, the running of them, and their report."""
