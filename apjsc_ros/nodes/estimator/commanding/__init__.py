"""What the base sends to its robots: ``desk`` keeps a ``Way`` for each robot and name."""
