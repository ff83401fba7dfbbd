"""From sources of ink to training batches."""
