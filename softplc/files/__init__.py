"""Reading what people write: text, YAML and tables, with faults reported by line."""
