"""Pictures of formulas, traced into strokes so that they share the path of all other ink."""
