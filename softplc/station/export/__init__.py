"""The control table as people read it, and as they hand it back."""
