"""Results for people: as text, as figures and as self-contained HTML pages."""
