"""Training of the network behind `--method auto`. docs/model-card.md has the command."""
