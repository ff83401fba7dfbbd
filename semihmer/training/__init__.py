"""Warm-up and cross-training."""
