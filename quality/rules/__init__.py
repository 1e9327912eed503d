"""The rules across columns, years and tables, a module for each subject. `quality.catalog` lists them."""
