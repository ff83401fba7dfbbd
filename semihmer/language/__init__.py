"""A model of formulas as text, which reorders the readings of a beam."""
