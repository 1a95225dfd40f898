"""Reading files as people save them: bytes to text, text to rows, cells to numbers."""
