"""Where the target really is: the lock detector and the predictors."""
