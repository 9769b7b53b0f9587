"""The clock and the loop, the journal, retained state, standby and metrics."""
