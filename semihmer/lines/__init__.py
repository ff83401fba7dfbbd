"""Telling the lines of a page apart."""
