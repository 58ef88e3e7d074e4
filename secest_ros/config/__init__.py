"""Private: the schema of configuration and attack files, its checks and its loaders."""
