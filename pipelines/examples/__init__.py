"""What ships ready to run: the demo, the starter project, and comparisons and studies."""
