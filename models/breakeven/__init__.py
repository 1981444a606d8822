"""The breakeven-inflation model of D'Amico, Kim and Wei (2016)."""
