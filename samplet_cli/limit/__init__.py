"""The multiwavelets that samplets converge to."""
