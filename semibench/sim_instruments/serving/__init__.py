"""The simulated bench on 127.0.0.1, for programs in any language."""
