"""From raw records to annual series: surveys, landings, creels and measured fish."""
