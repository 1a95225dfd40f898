"""From files to elections: Pabulib's format and ballot sheets, with their limits and caveats."""
