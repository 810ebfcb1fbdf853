"""Users' terms in, users' terms out: clusters, diffs, alignments and wrapped text."""
