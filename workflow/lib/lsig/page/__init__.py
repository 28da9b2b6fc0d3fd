"""Results for people: as text, and as self-contained HTML pages."""
