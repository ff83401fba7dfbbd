"""How steeply a short formula tilts in a picture."""
