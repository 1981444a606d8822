"""Swap spreads and U.S. credit risk: Augustin, Chernov, Schmid and Song (2019)."""
