"""Pictures of formulas, made into what a model reads: their grey ink, or a tracing of it."""
