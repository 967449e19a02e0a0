"""Monte Carlo ensembles: drawing models, running them anywhere, and summing them up."""
