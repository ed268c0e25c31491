"""Forms for the commands `import`, `rebin` and `plan`."""
