"""One module a question: case -> model -> solver -> result."""
