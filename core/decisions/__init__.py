"""The questions that a solved model is asked: scenarios, budgets of areas, depletion and the best rates."""
