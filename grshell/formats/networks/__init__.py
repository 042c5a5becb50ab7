"""The formats of network libraries and editors: GraphML, GXL, node-link JSON and networkx's own graphs."""
