"""`pafcore review`: a local page on which a reader confirms or corrects what was found."""
