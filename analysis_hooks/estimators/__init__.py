"""Features and models as scikit-learn estimators, each a thin shell over pure functions."""
