"""TIPS liquidity, bond by bond: Andreasen, Christensen and Riddell (2018)."""
