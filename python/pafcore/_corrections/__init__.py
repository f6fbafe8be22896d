"""A reader's corrections: what they are, where they are kept, and what they do to the beats."""
