"""What a fit returns: the result, its network, its plots and its files."""
