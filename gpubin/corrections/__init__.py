"""What a person said of a scan: how it is stored, how picks change it, and how it is applied."""
