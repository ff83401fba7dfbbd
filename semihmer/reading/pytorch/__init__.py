"""Reading with PyTorch: the model file, and the engine that runs its networks."""
