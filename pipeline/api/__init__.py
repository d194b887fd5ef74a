"""The functions that `import cocogrid` offers, in modules that load only what each needs."""
