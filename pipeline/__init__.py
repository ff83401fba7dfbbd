"""The wiring: one module per DVC stage, and the Prefect flows."""
