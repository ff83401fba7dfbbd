"""Turning a model into ONNX graphs that read without PyTorch."""
