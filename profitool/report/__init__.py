"""The plant model as text, JSON, XML, HTML and CSV."""
