"""From a recording to its labelled beats and rhythm."""
