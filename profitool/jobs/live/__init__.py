"""Jobs that stay on a bus while somebody watches, behind one interface and on a thread of their own."""
