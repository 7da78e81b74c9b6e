"""Array algorithms with no statistics. Time runs along axis 0; later axes are lanes."""
