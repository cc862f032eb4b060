"""The scikit-learn estimators: one base class, and a thin public class for each family."""
