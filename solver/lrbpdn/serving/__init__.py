"""What a model keeps beside its factors in order to answer queries, and the queries themselves."""
