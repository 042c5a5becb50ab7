"""The formats that describe a picture of a graph: DOT, VCG, SVG and HTML."""
