"""Maps of trends from a cube, in memory that does not grow with it."""
