"""The default method for signals: a fitted model measures the noise, and several estimators are mixed."""
