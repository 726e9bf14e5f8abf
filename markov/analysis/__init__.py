"""Questions about uncertain chains: their consistency, dependence and sources of variance."""
