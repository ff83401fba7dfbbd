"""Tokens, their canonical form, and caption files."""
