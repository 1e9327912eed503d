"""The what-if workbench: a release's records fitted again with changed settings, beside what is published."""
