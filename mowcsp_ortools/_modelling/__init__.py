"""Models as users state them: variables, constraints and graphs."""
