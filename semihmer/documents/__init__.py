"""Files as people have them, taken apart into pages of ink or pixels."""
