"""From weighted whole levees to what is at risk, what to build, and what is worth finding out."""
