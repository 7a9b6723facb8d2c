"""The Celery app: claim, solve, report, commit."""
