"""From a storm to wind, pole failures, lost load, and the choice of lines to harden."""
