"""The compiler: graph, sections, field bases, evaluation, design points and d-separation."""
