"""Reading script text, which saved graphs share: commands, their words, literals and `new`. Private."""
