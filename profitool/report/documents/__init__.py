"""Files for other programs and people: HTML, XML, CSV and JUnit."""
