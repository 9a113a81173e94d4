"""What a user takes away: the table, the plot, the page, the check and the stored file."""
