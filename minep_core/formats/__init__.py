"""Files: reading them as users write them, and writing them so that nothing is lost."""
