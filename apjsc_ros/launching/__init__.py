"""What the launch files share. Each argument is a node's parameter, with the same name and help.

Only the relay's ``rate`` and ``queue`` go by their aliases, as ``rate`` is the estimator's.
An argument that is left empty is not passed on, so the parameter file, or else the node's own
default, applies. Values go to the nodes as text, which they convert and validate.
"""
