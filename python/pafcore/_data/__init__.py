"""What the other layers pass around: recordings, signals, beats, spans and fitted models."""
