"""The schema of results.json, by subject, and the rule for its headline. Any module may import it."""

FORMAT = 1
