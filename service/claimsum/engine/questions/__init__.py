"""What is asked of a law: measures, solvency, comparisons and the effect of dependence."""
