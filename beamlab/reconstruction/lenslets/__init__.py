"""The steps from Shack-Hartmann readings to a field. Lengths are in lenslets, and slopes in radians of phase per lenslet."""
