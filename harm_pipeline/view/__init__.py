"""All that a user reads about a result. Each module words typed results, and the terminal and the pages only lay it out."""
