"""The sections of params.yaml, a module each so that a stage depends only on its own."""
