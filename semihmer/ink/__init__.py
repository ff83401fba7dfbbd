"""Pen strokes: reading InkML, drawing, and generated handwriting."""
