"""New handwriting from formula lists and real symbols."""
