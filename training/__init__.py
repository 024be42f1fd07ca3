"""Makes the weights that ``bounded`` starts out with. docs/development.md says how to run it."""
