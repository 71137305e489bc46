"""What a user describes: materials, regions, sources, signals and receivers."""
