"""Which of the filter's surprises are events: the stream's own past, and incidents."""
