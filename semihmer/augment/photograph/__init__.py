"""Making ink look photographed, for training."""
