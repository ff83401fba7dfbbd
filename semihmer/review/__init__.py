"""Which labels to check and which formulas to label, and the page on which to do it."""
