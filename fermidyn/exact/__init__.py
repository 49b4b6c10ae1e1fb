"""Sparse matrices over polynomial rings: minimal polynomials and projections. It knows nothing of fermions."""
