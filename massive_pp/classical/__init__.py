"""The frequentist estimators and tests that stand beside the posterior."""
