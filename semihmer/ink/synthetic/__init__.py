"""Generated handwriting, written as real InkML."""
