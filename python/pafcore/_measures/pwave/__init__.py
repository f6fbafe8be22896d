"""P waves: their bounds, their signal average, and the indices that rest on them."""
