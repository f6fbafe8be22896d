"""What a table holds and how it becomes a recording, whichever format stores it."""
