"""What the formats share: graphs as tables of columns, and loading those into a store."""
