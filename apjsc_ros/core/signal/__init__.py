"""What is tracked, and how its error is measured."""
