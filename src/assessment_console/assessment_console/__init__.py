"""The therapist's web page. It has no public names, and its routes are private: see docs/console.md."""
