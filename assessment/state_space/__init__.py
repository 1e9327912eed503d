"""The state-space model (Nielsen & Berg 2014; Berg & Nielsen 2016). See docs/methods/state-space.md."""
