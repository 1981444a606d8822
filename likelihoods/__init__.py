"""Filters and smoothers for one form of state space, and their PyTensor Ops."""
