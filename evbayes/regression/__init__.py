"""Formulas, and the link from covariates to the parameters of a distribution."""
