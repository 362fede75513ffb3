"""What is true: equations and declarative Pyomo formulations. Nothing here calls a solver."""
