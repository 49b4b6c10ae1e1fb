"""What every layer shares: errors, limits and progress. Nothing here imports sympy."""
