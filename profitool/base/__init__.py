"""What every layer needs: errors, hex notation, and safe text and files."""
