"""From raw data to a field: holograms and Shack-Hartmann slopes."""
