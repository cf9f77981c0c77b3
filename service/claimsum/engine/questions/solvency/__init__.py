"""Capital, loading, insolvency probability and retention. Insolvency is S > capital + (1 + loading) E[S]."""
