"""How a text table is laid out. `head` cuts its first lines, `headers` proposes, and `choice` decides."""
