"""The routes. They are thin: `lrbpdn_jobs` changes the records, and `lrbpdn.Model` answers the queries."""
