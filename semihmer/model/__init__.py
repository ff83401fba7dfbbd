"""The two-branch network, its searches and its file."""
