"""Monte Carlo ensembles: `variation` says what is drawn, `plan` what is asked of each draw, `results` what is found."""
