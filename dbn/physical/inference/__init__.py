"""The discretised network, the passes over it, and the refinement of its grid."""
