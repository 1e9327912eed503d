"""Every table declared once; storage, migrations, lineage and releases."""
