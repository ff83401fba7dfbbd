"""The network in plain PyTorch, and its file. Start with network.py."""
