"""`percid map`: from an agency's file to the `[[extracts]]` that would read it."""
