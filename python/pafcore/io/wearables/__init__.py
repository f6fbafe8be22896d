"""The files of watches, chest straps and handheld recorders."""
