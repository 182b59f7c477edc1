"""`sizer serve`: a local page on the public API alone."""
