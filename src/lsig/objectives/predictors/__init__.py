"""Predictors of the quantities of interest, fitted to some simulations and scored on others."""
