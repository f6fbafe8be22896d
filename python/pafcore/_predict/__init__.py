"""The screening score, and the risk of an onset."""
