"""Formulas between stages: records, shards, and batches of them."""
