"""Affine dynamics, pricing kernels, and instruments priced by one scan recursion."""
