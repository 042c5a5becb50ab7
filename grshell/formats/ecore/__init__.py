"""EMF's files. An Ecore metamodel becomes a `.gm` file beside it, and an XMI file a graph of that model."""
