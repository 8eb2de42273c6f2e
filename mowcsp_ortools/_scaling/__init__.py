"""From exact numbers and mixed senses to the integers that every back end sees, and back."""
