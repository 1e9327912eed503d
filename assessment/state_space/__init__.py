"""The state-space assessment model (Nielsen & Berg 2014; Berg & Nielsen 2016). See docs/state-space.md."""
