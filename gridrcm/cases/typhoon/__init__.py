"""A typhoon case: a radial case with a storm, and the poles of its overhead lines."""
