"""What every layer tells a user with: errors, pieces of sentences, safe formats, and news of progress."""
