"""Information and scores, from arrays of predictions and a noise family."""
