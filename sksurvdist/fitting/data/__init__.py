"""The data as the likelihood reads them: blocks of rows, their summaries, and where they live."""
