"""Semi-supervised recognition of handwritten mathematics."""
