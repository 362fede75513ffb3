"""Methods that find a maintenance plan."""
