"""The bundled methods, one to a file."""
