"""The signalling rules, one function block a file."""
