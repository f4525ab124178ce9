"""Results for people and for other programs: sentences, plots, reports and files."""
