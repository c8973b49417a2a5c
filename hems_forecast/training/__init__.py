"""Keras models, their training and their export. The only importer of TensorFlow."""
