"""Modes, operators, their action on kets, and the 2^N matrices in both directions."""
