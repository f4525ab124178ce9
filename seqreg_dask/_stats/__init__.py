"""The statistics, on plain arrays. Single runs and maps both use these."""
