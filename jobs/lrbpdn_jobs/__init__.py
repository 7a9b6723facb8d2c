"""The job record, its Redis store, file storage and settings."""
