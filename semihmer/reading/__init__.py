"""From a page to its formulas, starting at recognizer.py. Only pytorch/ imports PyTorch."""
