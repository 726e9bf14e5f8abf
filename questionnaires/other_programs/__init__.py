"""The files of Excalibur, Anduryl and Elicipy."""
