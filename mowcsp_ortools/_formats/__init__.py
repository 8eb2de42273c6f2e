"""Reading models from the files that people have, and saving models and fronts."""
