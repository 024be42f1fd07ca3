"""A simulated robot, so that there is a bag to try things on."""
