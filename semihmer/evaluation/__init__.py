"""Scores of predictions and of models."""
