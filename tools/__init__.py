"""Scripts that keep generated and frozen files in step with the code."""
