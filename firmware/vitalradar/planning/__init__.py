"""Range planning: link budgets, detection under fading, and limits. Formulas only."""
