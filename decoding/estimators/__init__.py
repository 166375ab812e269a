"""scikit-learn estimators on (trials, channels, times) arrays, for both paradigms."""
