"""Whether a whole map of trends shows more than chance would."""
