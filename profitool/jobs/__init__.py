"""Tasks on a session, which commands, screens and scripts share. None of them prints."""
