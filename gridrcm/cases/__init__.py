"""What is given: typed, validated inputs, their readers and the built-in systems."""
