"""The predictors, a module per paper."""
