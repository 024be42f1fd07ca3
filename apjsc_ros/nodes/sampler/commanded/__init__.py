"""What the robot takes from the base: ``door`` admits each name, and keeps a ``Target`` for it."""
