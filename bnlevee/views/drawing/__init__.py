"""The network, drawn with Graphviz."""
