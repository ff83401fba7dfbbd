"""Reading an exported model with ONNX Runtime."""
