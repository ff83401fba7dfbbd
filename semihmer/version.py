"""The version of both installations: the whole product, and the reader alone."""

__version__ = "0.2.0"
