"""Exact results as short sympy expressions, and their evaluation."""
