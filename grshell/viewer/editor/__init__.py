"""What the page's editor does to graphs and to rules."""
