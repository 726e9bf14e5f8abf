"""What a user describes: the model, its findings, the system and the grid."""
