"""The stages of a run. Each has `read(study, elicited)` and `run(model, job)`."""
