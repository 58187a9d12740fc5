"""What a plugin implements, and the hooks through which it is found."""
