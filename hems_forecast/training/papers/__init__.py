"""The papers' Keras networks. They take and return plain arrays; `methods` prepares those."""

import os

# TensorFlow reads these on import. Without them it prints start-up notes among a command's output.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
