"""Groups: sets of classes that are one kind of thing."""
