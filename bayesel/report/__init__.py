"""What a user takes away: the table, the plot and the stored file."""
