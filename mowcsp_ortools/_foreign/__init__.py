"""Models from other modelling tools. A tool is imported only when one of its objects arrives."""
