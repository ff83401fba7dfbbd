"""The formula detector: a small network that marks where a page has formulas."""
